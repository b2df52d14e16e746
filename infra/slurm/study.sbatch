#!/bin/bash
# Keeps the client and its scheduler off the login node. Compute nodes must be able to call sbatch.
# With wattsweep on the PATH: sbatch infra/slurm/study.sbatch STUDY CLUSTER_FILE CATALOG
#SBATCH --job-name=wattsweep-client
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=04:30:00
set -euo pipefail
study="${1:?Name the study}" cluster="${2:?Name the cluster file}" catalog="${3:?Name the catalog}"
# The workers' jobs would inherit these, and they describe this job's resources.
unset SLURM_CPUS_PER_TASK SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU
exec wattsweep run "$study" --cluster "$cluster" --catalog "$catalog"
