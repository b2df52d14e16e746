# The cluster that job.yaml starts. This is a file for --cluster, not for kubectl.
kind: kubernetes
image: wattsweep:0.1.0  # Use the name under which your nodes can pull it.
namespace: wattsweep
workers: 20
memory_per_worker: 2GB
volume: {claim: wattsweep-data, path: /data}
# For a catalog on S3, name a Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead:
# secret: wattsweep-s3
