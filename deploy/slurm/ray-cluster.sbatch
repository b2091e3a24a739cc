#!/bin/bash
# Makes the allocation a Ray cluster, and runs one paretod command on it. Submit it again to carry on.
#
#     sbatch --nodes 4 --cpus-per-task 32 ray-cluster.sbatch run study.toml --workers 128
#
#SBATCH --job-name=paretod
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --signal=B:TERM@60
set -euo pipefail
: "${1:?give a paretod command, as in: sbatch ray-cluster.sbatch run study.toml}"

# In the environment only, since other users can read a command line.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN

scratch=$(mktemp -d)
finish() {
    trap '' TERM
    # The command stops first. It stores what has ended and gives back the rest, while the nodes are still there.
    if [[ ${command:-} ]] && kill "$command" 2>/dev/null; then
        wait "$command" || true
    fi
    # A signal to srun would kill the nodes outright, and leave their folders on every machine.
    if [[ ${nodes:-} ]]; then
        scancel --quiet --signal=TERM "$SLURM_JOB_ID" || true
        timeout 20 tail --pid="$nodes" --follow /dev/null || true
    fi
    jobs -pr | xargs -r kill
    wait
    rm -r "$scratch"
}
trap finish EXIT
trap 'exit 143' TERM

# On a free port, since another job may share this machine. HEAD_HOST can name a faster interface.
paretod node --head --host "${HEAD_HOST:-$(hostname)}" --port 0 --resource cpu=0 --resource gpu=0 \
    --ready-file "$scratch/head" &
head=$!
until [[ -s $scratch/head ]]; do
    kill -0 "$head" 2>/dev/null || exit 1
    sleep 0.2
done
PARETOD_RAY_ADDRESS=$(<"$scratch/head")
export PARETOD_RAY_ADDRESS

# One node on each machine. If one is lost, the others go on and take its trials.
cpus=${SLURM_CPUS_PER_TASK:?}
srun --export=ALL --cpus-per-task="$cpus" --no-kill --kill-on-bad-exit=0 --wait=0 \
    paretod node --address "$PARETOD_RAY_ADDRESS" --resource cpu="$cpus" &
nodes=$!

# In the background, since the shell would put off the signal before the time limit until the command has ended.
paretod "$@" &
command=$!
wait "$command"
