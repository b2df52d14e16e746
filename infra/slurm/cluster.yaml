# On a login node: wattsweep run study.yaml --cluster infra/slurm/cluster.yaml
kind: slurm
jobs: 8
workers_per_job: 16
memory_per_worker: 2GB
walltime: 02:00:00
wait_minutes: 120
# partition: compute
# account: energy
# interface: ib0
# directives: [--qos=normal]
# setup: [module load python/3.11]
