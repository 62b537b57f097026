import type { Stack } from 'aws-cdk-lib';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Key } from 'aws-cdk-lib/aws-kms';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Bucket } from 'aws-cdk-lib/aws-s3';

/** The construct's props for a user who brings their own buckets, key, VPC and database. */
export function withExistingResources(stack: Stack) {
  const encryptionKey = Key.fromKeyArn(stack, 'Key', 'arn:aws:kms:us-east-1:000000000000:key/lake');
  const archive = Bucket.fromBucketName(stack, 'Archive', 'archive');
  return {
    inputBucket: Bucket.fromBucketName(stack, 'In', 'input'),
    lakeBucket: Bucket.fromBucketAttributes(stack, 'Out', { bucketName: 'lake', encryptionKey }),
    attributeLocations: [
      { bucket: archive, prefix: '/in/' },
      { bucket: archive, prefix: 'out', write: true },
    ],
    vpc: Vpc.fromVpcAttributes(stack, 'Vpc', {
      vpcId: 'vpc-12345678',
      availabilityZones: ['us-east-1a'],
      privateSubnetIds: ['subnet-12345678'],
      privateSubnetRouteTableIds: ['rtb-12345678'],
    }),
    existingDatabase: 'ours',
    logRetention: RetentionDays.ONE_WEEK,
    stageMemory: { documents: 8192 },
    settings: {
      cloud: {
        quietSeconds: 45,
        maxConcurrency: 3,
        sweepMinutes: 0,
        vacuum: false,
        waitingAlarmHours: 2,
      },
      customers: { keepCents: true },
    },
  };
}
