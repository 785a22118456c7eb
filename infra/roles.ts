import { Grant, type IGrantable, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import type { DatabaseAccess } from "./database.js";
import type { Network } from "./network.js";
import type { WorkQueue } from "./queues.js";
import type { Settings } from "./settings.js";

/** What the functions work with. */
export interface Resources {
  readonly settings: Settings;
  /** Names the deployment in the control tables and in metrics. */
  readonly runner: string;
  readonly network: Network | undefined;
  readonly access: DatabaseAccess;
  readonly bucket: IBucket;
  readonly uploads: WorkQueue;
  readonly chunks: WorkQueue;
  readonly topic: ITopic;
}

/** Lambda attaches a function to a VPC with the function's own role. These actions take no narrower resource. */
const VPC_ACTIONS = [
  "ec2:CreateNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:DeleteNetworkInterface",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];

const READ = ["s3:GetObject", "s3:GetObjectVersion"];

/** The splitter and the consumer can each end a load, and so write its result, send its notice and archive its file. */
export function createWorkerRole(scope: Construct, id: string, resources: Resources): Role {
  const { bucket, topic, settings } = resources;
  const role = createControlRole(scope, id, resources);
  allowReadingUploads(role, bucket);
  allow(role, [...READ, "s3:PutObject", "s3:DeleteObject"], bucket.arnForObjects("work/*"));
  allow(role, ["s3:PutObject", "s3:AbortMultipartUpload", "s3:DeleteObject"], bucket.arnForObjects("results/*"));
  if (Object.values(settings.datasets).some((dataset) => dataset.archive)) {
    allow(role, ["s3:ListBucketMultipartUploads"], bucket.bucketArn);
    allow(role, ["s3:DeleteObject"], bucket.arnForObjects("incoming/*"));
    allow(role, ["s3:GetObject", "s3:PutObject", "s3:ListMultipartUploadParts"], bucket.arnForObjects("archive/*"));
  }
  allow(role, ["sns:Publish"], topic.topicArn);
  for (const grant of settings.grants ?? []) allow(role, [...grant.actions], ...grant.resources);
  return role;
}

/** It registers dead-lettered uploads, and prunes work files. */
export function createSweeperRole(scope: Construct, id: string, resources: Resources): Role {
  const { bucket, uploads, chunks } = resources;
  const role = createControlRole(scope, id, resources);
  allowReadingUploads(role, bucket);
  allow(role, ["s3:DeleteObject"], bucket.arnForObjects("work/*"));
  const deadLetters = [uploads.deadLetters.queueArn, chunks.deadLetters.queueArn];
  allow(role, ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:ChangeMessageVisibility"], ...deadLetters);
  return role;
}

export function createControlRole(scope: Construct, id: string, resources: Resources): Role {
  const role = createRole(scope, id, resources);
  allow(role, ["sqs:SendMessage"], resources.uploads.queue.queueArn, resources.chunks.queue.queueArn);
  return role;
}

/** A presigned URL can do only what the role that signed it can. */
export function createUploadRole(scope: Construct, id: string, resources: Resources): Role {
  const role = createRole(scope, id, resources);
  allow(role, ["s3:PutObject"], resources.bucket.arnForObjects("incoming/*"));
  return role;
}

function createRole(scope: Construct, id: string, { network, access, bucket }: Resources): Role {
  const role = new Role(scope, id, { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  if (network) allow(role, VPC_ACTIONS, "*");
  access.secret.grantRead(role);
  bucket.encryptionKey?.grant(role, "kms:Decrypt", "kms:GenerateDataKey");
  return role;
}

function allowReadingUploads(role: Role, bucket: IBucket): void {
  // Without ListBucket, S3 answers 403 for a missing key.
  allow(role, ["s3:ListBucket"], bucket.bucketArn);
  allow(role, READ, bucket.arnForObjects("incoming/*"));
}

function allow(grantee: IGrantable, actions: string[], ...resourceArns: string[]): void {
  Grant.addToPrincipal({ grantee, actions, resourceArns });
}
