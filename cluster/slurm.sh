#!/usr/bin/env bash
# One solve or study on a Slurm allocation, with a Ray node on each of its machines.
# Usage, with rtsched's environment active:  sbatch cluster/slurm.sh [COMMAND] INPUT --out DIR [OPTION...]
# COMMAND is solve, which is the default, experiment, tune, simulate or front.
#SBATCH --job-name=rtsched
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --signal=B:TERM@60
set -euo pipefail
umask 077

# With --resume, a job that was requeued, or is submitted again, goes on where it stopped.
case ${1:?"name a command or an input, as in: sbatch slurm.sh experiment study.toml"} in
solve | experiment) set -- "$@" --resume ;;
tune | simulate | front) ;;
*) set -- solve "$@" --resume ;;
esac

RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
export RTSCHED_CACHE_DIR=${RTSCHED_CACHE_DIR:-$HOME/.cache/rtsched}
# The driver begins when every node has joined, or when this time is up.
export RTSCHED_WAIT_FOR_NODES=$SLURM_JOB_NUM_NODES RTSCHED_CONNECT_SECONDS=${RTSCHED_CONNECT_SECONDS:-300}

# This script runs on the allocation's first machine, which becomes the head.
head=$SLURMD_NODENAME
port=$((20000 + SLURM_JOB_ID % 10000))
# Slurm's name for a node need not be one that the network knows.
address=$(sinfo --noheader --nodes="$head" --format=%o | sed -n 1p):$port
folder=$(mktemp -d /tmp/rtsched-XXXXXXXX)
trap 'rm -rf "$folder"' EXIT
# Without this file in its home, Ray's head asks cloud metadata addresses where it is.
printf 'provider:\n  type: local\n' >"$folder/ray_bootstrap_config.yaml"

# Slurm ends these steps, and all that they started, when the script ends.
srun --nodes=1 --ntasks=1 --nodelist="$head" --cpu-bind=none env HOME="$folder" \
    ray start --block --head --port="$port" --include-dashboard=false --temp-dir="$folder/ray" &
head_step=$!

until ray health-check --address="$address" 2>/dev/null; do
    if ((SECONDS > RTSCHED_CONNECT_SECONDS)) || ! kill -0 "$head_step" 2>/dev/null; then
        echo "error: Ray's head did not come up at $address" >&2
        exit 1
    fi
    sleep 2
done

if ((others = SLURM_JOB_NUM_NODES - 1)); then
    srun --nodes="$others" --ntasks="$others" --exclude="$head" --cpu-bind=none --kill-on-bad-exit=0 \
        ray start --block --address="$address" &
fi

rtsched "$@" --address "$address" &
driver=$!
trap 'kill -TERM "$driver"; wait "$driver"' TERM # A minute before the time is up: save, and end.
wait "$driver"
