"""The program of each MPI rank. Rank 0 takes jobs from the worker; no rank touches the database or a file."""

import logging
import os
import signal
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Client, Connection
from pathlib import Path

import psutil
from mpi4py import MPI

from avspec.base.errors import SpecError
from avspec.run import dispatch, engine
from avspec.run.progress import Progress
from avspec.schema.spec import parse_spec
from avspec_service.processes import configure_logging, end_with_parent
from avspec_worker.messages import Crashed, Ending, Hello, Run, Stop, Stopped, Update
from avspec_worker.mpi_pool import MpiPool

log = logging.getLogger("avspec_worker.rank")

# Storing an update takes CPU time from the ranks, so a longer run reports less often.
UPDATE_SECONDS, SLOWEST_UPDATE_SECONDS = 0.2, 1.5
# Large checkpoints are taken less often, so that they never flood the database.
CHECKPOINT_BYTES_PER_SECOND = 2e6


class _Interrupted(Exception):
    pass


class _Reporter:
    """The engine's observer."""

    def __init__(self, worker: Connection, order: Run) -> None:
        self._worker, self._interval = worker, order.checkpoint_seconds
        self._start = time.monotonic()
        self._update_due = self._start + UPDATE_SECONDS
        self._checkpoint_due = time.monotonic() + self._interval

    def __call__(self, progress: Progress) -> None:
        now, done = time.monotonic(), progress.stage == "done"
        stop = not done and self._worker.poll() and isinstance(self._worker.recv(), Stop)
        if not (done or stop or now >= self._update_due):
            return
        checkpoint = progress.checkpoint() if done or stop or now >= self._checkpoint_due else None
        if checkpoint is not None:
            self._checkpoint_due = now + max(self._interval, len(checkpoint) / CHECKPOINT_BYTES_PER_SECOND)
        self._update_due = now + min(UPDATE_SECONDS + (now - self._start) / 2, SLOWEST_UPDATE_SECONDS)
        state = {key: getattr(progress, key) for key in ("stage", "fraction", "steps", "seconds_left")}
        curve = {"omega": progress.omega.tolist(), "spectrum": progress.spectrum.tolist()}
        self._worker.send(Update(state, curve, checkpoint, progress.notice))
        if stop:
            raise _Interrupted


def _run(worker: Connection, pool: MpiPool, order: Run) -> Ending:
    try:
        spec, reporter = parse_spec(order.spec), _Reporter(worker, order)
        try:
            return dispatch.run(spec, pool, reporter, order.checkpoint)
        except SpecError as error:
            if error.field != "checkpoint":
                raise
            log.warning("job=%s starts afresh: %s", order.job, error)
            return dispatch.run(spec, pool, reporter)
    except SpecError as error:
        return error
    except _Interrupted:
        return Stopped()
    except (EOFError, ConnectionError):
        raise
    except Exception as error:
        log.exception("job=%s crashed", order.job)
        return Crashed(f"{type(error).__name__}: {error}")


def _lead(pool: MpiPool, address: str) -> None:
    with suppress(EOFError, ConnectionError, FileNotFoundError), Client(address) as worker:
        vendor, version = MPI.get_vendor()
        worker.send(Hello(pool.ranks, pool.hosts, f"{vendor} {'.'.join(map(str, version))}"))
        while True:
            # A Stop can cross with the end of its run, and is then dropped here.
            if isinstance(order := worker.recv(), Run):
                worker.send(_run(worker, pool, order))
    pool.close()


def _unlink_shared_memory() -> None:
    """A killed MPICH leaves its segment in /dev/shm. All ranks have it mapped, so it needs no name."""
    if sys.platform == "linux":
        for mapping in psutil.Process().memory_maps():
            if mapping.path.startswith("/dev/shm/mpich_shm_"):
                Path(mapping.path).unlink(missing_ok=True)


def main(address: str) -> None:
    end_with_parent(signal.SIGKILL)
    # Launchers end the other ranks with SIGINT when one dies, which deserves no traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    configure_logging("INFO")
    pool = MpiPool()
    _unlink_shared_memory()
    engine.warm_up()
    if pool.rank == 0:
        _lead(pool, address)
    else:
        pool.serve()
    # Tearing down the interpreter with numba loaded takes a second that the worker would wait for.
    MPI.Finalize()
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
