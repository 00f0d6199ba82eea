#!/bin/sh
# One shard for each index of an array. merge.sbatch shows both steps.
# To repeat some indexes only, give the full count too: SHARDS=100 sbatch --array=17,42 ...
#SBATCH --job-name=inforce-shard
#SBATCH --requeue
#SBATCH --open-mode=append
exec "${INFORCE:-inforce}" run "$@" --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}"
