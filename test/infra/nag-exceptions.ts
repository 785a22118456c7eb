/** The findings of cdk-nag's AWS Solutions pack that the default stack accepts, and why. */
export const NAG_EXCEPTIONS = {
  VPC7: "The VPC has no route out, and holds only the functions and the database. Flow logs cost, and can be added to `vpc`.",
  RDS3: "A standby doubles the database's cost, and a load waits out an outage. `databaseMultiAz` adds one.",
  RDS10: "Deletion protection would make `cdk destroy` fail halfway. A final snapshot and the backups are kept.",
  RDS11: "The database is private and admits only the functions' security group, so another port would hide nothing.",
  S1: "Access logs need a second bucket, and would gain a line for every chunk. Pass a `bucket` that has them.",
  L1: "The functions are pinned to Node 24, the runtime that the end-to-end tests run them on.",
  "IAM5[Resource::*]": "Only the network-interface actions that Lambda needs to join a VPC, which it asks for on `*`.",
  "IAM5[Resource::/incoming/*]": "Uploads have keys of the user's choosing. The grant ends at this prefix.",
  "IAM5[Resource::/work/*]": "Work files are named for their load. The grant ends at this prefix.",
  "IAM5[Resource::/results/*]": "Results are named for their load. The grant ends at this prefix.",
};
