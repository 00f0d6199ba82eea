#!/bin/sh
# Writes the results once every shard has ended, or names the shards that did not finish.
#   shards=$(sbatch --parsable --array=1-100 --cpus-per-task=16 deploy/slurm/shard.sbatch valuation.toml --out results)
#   sbatch --dependency="afterany:$shards" deploy/slurm/merge.sbatch valuation.toml --out results
#SBATCH --job-name=inforce-merge
#SBATCH --cpus-per-task=2
exec "${INFORCE:-inforce}" merge "$@"
