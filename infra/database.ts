import { Duration, RemovalPolicy, Tokenization } from "aws-cdk-lib";
import { InstanceType, Port, SecurityGroup } from "aws-cdk-lib/aws-ec2";
import {
  Credentials,
  DatabaseInstance,
  DatabaseInstanceEngine,
  PostgresEngineVersion,
  StorageType,
} from "aws-cdk-lib/aws-rds";
import { type ISecret, Secret } from "aws-cdk-lib/aws-secretsmanager";
import type { Construct } from "constructs";
import { BUNDLED_CA_FILE } from "./bundle-authority.js";
import type { Network } from "./network.js";
import type { Settings } from "./settings.js";

export interface DatabaseAccess {
  readonly database: Settings["database"];
  readonly secret: ISecret;
  /** The secret is not one of this construct's making. */
  readonly existing: boolean;
  /** The variables that tell a function how to connect. */
  readonly environment: Readonly<Record<string, string>>;
}

const DEFAULT_NAME = "pgsluice";
const DEFAULT_PORT = 5432;

/** Creates the database unless there is one, and opens it to the functions. */
export function connectDatabase(scope: Construct, settings: Settings, network: Network | undefined): DatabaseAccess {
  const { databaseSecretArn, databaseSecurityGroupId } = settings;
  let { database, databaseSecret: secret, databaseName: name } = settings;
  if (databaseSecretArn) secret ??= Secret.fromSecretCompleteArn(scope, "ExistingSecret", databaseSecretArn);
  const existing = secret !== undefined;
  if (!secret) {
    name ??= DEFAULT_NAME;
    const instance = createInstance(scope, settings, network as Network, name);
    database = instance;
    secret = instance.secret as ISecret;
  }
  const endpoint = database && ("clusterEndpoint" in database ? database.clusterEndpoint : database.instanceEndpoint);
  const host = settings.databaseHost ?? endpoint?.hostname;
  const port = settings.databasePort ?? endpoint?.port;

  if (network) {
    const imported = databaseSecurityGroupId && SecurityGroup.fromSecurityGroupId(scope, "Db", databaseSecurityGroupId);
    // Asked from the functions' side, the rule goes in their stack, and a database in another one makes no cycle.
    for (const target of [database, imported]) {
      if (target) network.securityGroup.connections.allowTo(target, Port.tcp(port ?? DEFAULT_PORT), "pgsluice");
    }
  }
  return {
    database,
    secret,
    existing,
    environment: {
      PGSLUICE_SECRET_ARN: secret.secretFullArn ?? secret.secretName,
      PGSLUICE_DB_TLS: settings.databaseTls,
      // Node does not trust Amazon's database certificates unless it is told to.
      NODE_EXTRA_CA_CERTS: "/var/runtime/ca-cert.pem",
      ...(settings.databaseCaFile && { PGSLUICE_DB_CA_FILE: BUNDLED_CA_FILE }),
      ...(host && { PGSLUICE_DB_HOST: host }),
      ...(port && { PGSLUICE_DB_PORT: Tokenization.stringifyNumber(port) }),
      ...(name && { PGSLUICE_DB_NAME: name }),
    },
  };
}

function createInstance(scope: Construct, settings: Settings, network: Network, name: string): DatabaseInstance {
  return new DatabaseInstance(scope, "Database", {
    engine: DatabaseInstanceEngine.postgres({ version: PostgresEngineVersion.VER_18 }),
    instanceType: new InstanceType(settings.databaseInstanceType),
    vpc: network.vpc,
    vpcSubnets: network.vpcSubnets ?? { subnets: network.vpc.selectSubnets().subnets },
    publiclyAccessible: false,
    multiAz: settings.databaseMultiAz === true,
    databaseName: name,
    credentials: Credentials.fromUsername("postgres"),
    // RDS then rotates the password every seven days, with no function of ours.
    manageMasterUserPassword: true,
    parameters: { "rds.force_ssl": "1" },
    storageEncrypted: true,
    storageType: StorageType.GP3,
    allocatedStorage: settings.databaseStorageGb,
    maxAllocatedStorage: settings.databaseStorageGb * 10,
    backupRetention: Duration.days(7),
    deleteAutomatedBackups: false,
    // An instance that was left running would hold on to its subnets, and `cdk destroy` would fail halfway.
    removalPolicy: RemovalPolicy.SNAPSHOT,
  });
}
