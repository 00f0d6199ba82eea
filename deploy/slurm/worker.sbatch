#!/bin/sh
# More workers for a run that is under way.
#   sbatch --array=1-20 --cpus-per-task=16 deploy/slurm/worker.sbatch results/.inforce/join.json
#SBATCH --job-name=inforce-worker
#SBATCH --requeue
#SBATCH --open-mode=append
exec "${INFORCE:-inforce}" worker --join "$1"
