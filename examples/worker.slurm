#!/bin/bash
# A worker that spreads each job over a whole allocation: sbatch examples/worker.slurm
#SBATCH --job-name=avspec-worker
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=12:00:00
# A minute before the time limit the worker gets SIGTERM, checkpoints its job and hands it back.
#SBATCH --signal=B:TERM@60
set -eu

# Load the site's MPI here (module load ...), and activate the environment in which avspec is installed.

# A file with mode 0600 that sets AVSPEC_DATABASE_URL, AVSPEC_BROKER_URL and MPI4PY_LIBMPI, the path of the
# libmpi.so that belongs to the launcher.
set -a
source "$HOME/.avspec-worker.env"
set +a

# A rank takes 16 chains at a time, so 64 ranks are kept busy by jobs with `--chains 1024`.
export AVSPEC_RANKS=$SLURM_NTASKS
export AVSPEC_MPI_LAUNCHER=${AVSPEC_MPI_LAUNCHER:-'srun --ntasks={ranks} --kill-on-bad-exit'}
exec avspec worker
