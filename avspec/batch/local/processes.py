"""Worker processes that are replaced when they die, and that end with their parent.

They are forked where that is safe, and else are new interpreters. Unlike those of `multiprocessing`, these do
not import the user's script, which therefore needs no guard and may be a notebook.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from typing import IO, Any, Self, TypeVar

from avspec.base.errors import SpecError
from avspec.base.forking import forks
from avspec.base.pool import ThreadPool

Outcome = TypeVar("Outcome")

# A process may be killed through no fault of its task. A task that costs two is taken to be the cause.
_ATTEMPTS = 2
# Tasks in hand for each process: one that runs, and one so that it need not wait for the next.
_IN_HAND = 2
# On Windows, Ctrl-C does not end a wait.
_WAIT_SECONDS = 0.5
# Standard output is kept for the answers, so whatever is printed goes to standard error.
_PROGRAM = f"""import os, sys
answers = open(os.dup(1), "wb")
os.dup2(2, 1)
from {__name__} import serve
serve(sys.stdin.buffer, answers)"""


@dataclass(frozen=True)
class Failure:
    """In place of a task's outcome."""

    field: str
    message: str


@dataclass(frozen=True)
class _Process:
    tasks: IO[bytes]
    answers: IO[bytes]
    kill: Callable[[], None]
    wait: Callable[[], int | None]

    def end(self) -> int | None:
        """Returns its exit status."""
        self.kill()
        for stream in (self.tasks, self.answers):
            with suppress(OSError):
                stream.close()
        return self.wait()


class Processes:
    """At most `count` of them. `expected` says how many will be needed, since only the first can be forks."""

    def __init__(self, count: int, expected: int) -> None:
        self._count, self._expected = count, expected
        self._threads = ThreadPoolExecutor(count)
        self._lock, self._closed = threading.Lock(), False
        self._idle: list[_Process] = []
        self._all: list[_Process] = []

    def __enter__(self) -> Self:
        try:
            # Even a single worker is a process of its own, so the question is put for two.
            for _ in range(min(self._count, self._expected) if forks(ThreadPool(2)) else 0):
                self._all.append(_forked())
        except BaseException:
            self.__exit__()
            raise
        self._idle = list(self._all)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._all:
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._all:
            process.end()

    def outcomes(
        self, tasks: Iterable[tuple[int, Callable[[], Outcome]]]
    ) -> Iterator[tuple[int, Outcome | Failure]]:
        """Of numbered tasks, as they end. Tasks are drawn only as they are needed, and must pickle."""
        waiting = iter(tasks)
        running: dict[Future[Any], int] = {}
        while True:
            for number, task in islice(waiting, _IN_HAND * self._count - len(running)):
                running[self._threads.submit(self._call, pickle.dumps(task))] = number
            if not running:
                return
            for future in wait(running, _WAIT_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def _call(self, task: bytes) -> Any:
        status = None
        for attempt in range(_ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                # Whatever killed one process may have killed the idle ones too.
                if attempt or not self._idle:
                    self._all.append(_fresh())
                    self._idle.append(self._all[-1])
                process = self._idle.pop()
            try:
                pickle.dump(task, process.tasks)
                process.tasks.flush()
                outcome = pickle.load(process.answers)
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._lock:
                    self._all.remove(process)
                    status = process.end()
            else:
                with self._lock:
                    self._idle.append(process)
                return outcome
        return Failure(
            "",
            f"its process died {_ATTEMPTS} times, last with status {status}. "
            "If memory ran out, run the scan again with fewer workers",
        )


def _forked() -> _Process:
    (their_tasks, tasks), (answers, their_answers) = os.pipe(), os.pipe()

    def begin() -> None:
        os.close(tasks)
        os.close(answers)
        serve(os.fdopen(their_tasks, "rb"), os.fdopen(their_answers, "wb"))

    child = multiprocessing.get_context("fork").Process(target=begin)
    with warnings.catch_warnings():
        # It counts the idle threads of BLAS, which prepares for a fork by itself.
        warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning)
        child.start()
    os.close(their_tasks)
    os.close(their_answers)

    def status() -> int | None:
        child.join()
        return child.exitcode

    return _Process(os.fdopen(tasks, "wb"), os.fdopen(answers, "rb"), child.kill, status)


def _fresh() -> _Process:
    """In a session of its own, or Ctrl-C during its imports would print a traceback."""
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
    )
    assert child.stdin and child.stdout
    return _Process(child.stdin, child.stdout, child.kill, child.wait)


def serve(tasks: IO[bytes], answers: IO[bytes]) -> None:
    """A worker's life. Ctrl-C is the parent's to answer, and the parent's end closes `tasks`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    received: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                received.put(pickle.load(tasks))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            pickle.dump(_outcome(received.get()), answers)
            answers.flush()
    finally:
        os._exit(1)


def _outcome(task: bytes) -> Any:
    try:
        return pickle.loads(task)()
    except SpecError as error:
        return Failure(error.field, error.message)
    except MemoryError:
        return Failure("", "memory ran out; run the scan again with fewer workers")
    except Exception as error:
        return Failure("", f"avspec failed with {error!r}; run this member alone to see where, and report it")
