#!/bin/bash
# A run that resubmits itself until it is done:  sbatch [OPTIONS] resubmit.slurm SETTINGS.toml OUTPUT
#SBATCH --job-name=ccam
#SBATCH --ntasks=96
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail
settings=$1
output=$2

# Load the cluster's MPI and your environment here, as docs/cluster.md describes.

# The run stops itself with a checkpoint a tenth of the job's time, or at most 15 minutes, before
# the end. Slurm before 23.02 does not say when that is: set CCAM_WALL_TIME to suit your --time.
wall_time=23h45min
minutes=
if [[ ${SLURM_JOB_END_TIME:-} && ${SLURM_JOB_START_TIME:-} ]]; then
    minutes=$(((SLURM_JOB_END_TIME - SLURM_JOB_START_TIME + 59) / 60))
    left=$((SLURM_JOB_END_TIME - $(date +%s)))
    wall_time=$((left - (left < 9000 ? left / 10 : 900)))s
fi

# If the run fails, the script ends here and nothing is resubmitted.
srun python -m ccam.run "$settings" --output "$output" --resume \
    --set "checkpoint.wall_time=${CCAM_WALL_TIME:-$wall_time}"
[[ -e $output/finished ]] && exit

# A requeued job keeps all its options. Where that is forbidden, a new job gets the main ones.
scontrol requeue "${SLURM_JOB_ID:-}" || sbatch \
    ${SLURM_JOB_ACCOUNT:+"--account=$SLURM_JOB_ACCOUNT"} \
    ${SLURM_JOB_PARTITION:+"--partition=$SLURM_JOB_PARTITION"} \
    ${SLURM_JOB_QOS:+"--qos=$SLURM_JOB_QOS"} \
    ${SLURM_NTASKS:+"--ntasks=$SLURM_NTASKS"} \
    ${minutes:+"--time=$minutes"} \
    "$0" "$settings" "$output"
