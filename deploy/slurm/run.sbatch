#!/bin/sh
# The coordinator as a job of its own. If Slurm requeues it, the run resumes.
#   sbatch deploy/slurm/run.sbatch valuation.toml --out results --slurm 50 --threads 16
#SBATCH --job-name=inforce-run
#SBATCH --cpus-per-task=2
#SBATCH --requeue
#SBATCH --open-mode=append
exec "${INFORCE:-inforce}" run "$@"
