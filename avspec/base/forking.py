"""Whole runs side by side. They spend half their time in Python, where threads would wait for each other."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from avspec.base.pool import Item, Outcome, Pool, Shared, ThreadPool


def forks(pool: Pool) -> bool:
    """A fork is safe on Linux, while no other thread may hold a lock. A daemon may have no children."""
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return isinstance(pool, ThreadPool) and pool.ranks > 1 and sys.platform == "linux" and alone


def spread(
    pool: Pool, function: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item]
) -> list[Outcome]:
    """As `pool.map`, with the same outcomes, but in forked processes where the pool has only threads."""
    if len(items) < 2 or not forks(pool):
        return pool.map(function, shared, items)
    context = multiprocessing.get_context("fork")
    executor = ProcessPoolExecutor(min(pool.ranks, len(items)), context, _serve_only_the_parent)
    try:
        with warnings.catch_warnings():
            # It counts the idle threads of BLAS, which prepares for a fork by itself.
            warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning)
            outcomes = executor.map(partial(function, shared), items)
        return list(outcomes)
    finally:
        executor.shutdown(cancel_futures=True)


def _serve_only_the_parent() -> None:
    """Ctrl-C ends a child without a traceback, and so does the parent's death."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def end_with_it() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_it, daemon=True).start()
