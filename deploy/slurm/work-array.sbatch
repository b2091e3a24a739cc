#!/bin/bash
# Each job of the array evaluates a study's trials, one a CPU, for a server that runs elsewhere. It needs no Ray,
# and paretod-client is enough. The arguments are those of `paretod work`.
#
#     export PARETOD_URL=http://server:8765 PARETOD_TOKEN=...
#     sbatch --array 1-50 work-array.sbatch bracket --template bracket.inp -- ccx bracket
#
#SBATCH --job-name=paretod-work
#SBATCH --array=1-10
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:TERM@60
set -euo pipefail
: "${1:?give a study and a simulator, as in: sbatch work-array.sbatch NAME -- COMMAND}"
: "${PARETOD_URL:?export the address of the server before you submit}"

# With exec, the signal before the time limit reaches paretod, which gives its unfinished trials back.
exec paretod work --workers "${SLURM_CPUS_PER_TASK:-1}" "$@"
