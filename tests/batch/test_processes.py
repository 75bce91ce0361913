"""The worker processes of a local scan, when they or their parent die, and where there is no fork."""

import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil

from avspec.batch.local.processes import Failure, Processes
from tests.service.harness import until


def test_a_killed_worker_is_replaced_and_a_task_that_kills_two_fails_alone():
    with Processes(1, 1) as processes:
        ((_, first),) = processes.outcomes([(0, os.getpid)])
        os.kill(first, signal.SIGKILL)
        tasks = [os.getpid, partial(os._exit, 7), partial(int, "x"), partial(print, "noise")]
        outcomes = dict(processes.outcomes(enumerate(tasks)))
    assert isinstance(outcomes[0], int) and outcomes[0] != first
    assert isinstance(outcomes[1], Failure) and "died 2 times" in outcomes[1].message
    assert "ValueError" in outcomes[2].message and outcomes[3] is None


def test_tasks_are_drawn_only_as_they_are_needed():
    tasks = ((number, os.getpid) for number in range(100))
    with Processes(1, 1) as processes:
        next(processes.outcomes(tasks))
    assert len(list(tasks)) >= 98


def test_busy_workers_end_with_a_killed_parent():
    code = """if True:
        import functools, time
        from avspec.batch.local.processes import Processes
        with Processes(2, 2) as processes:
            for _ in processes.outcomes(enumerate([time.time, *[functools.partial(time.sleep, 999)] * 2])):
                print(flush=True)
    """
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        workers = psutil.Process(parent.pid).children()
        parent.kill()

    def ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(workers) == 2
    until(lambda: all(map(ended, workers)), "the workers to end")


def test_a_script_with_threads_and_no_guard_scans_without_fork():
    Path("script.py").write_text("""if True:
        import os, threading, avspec
        del os.fork
        threading.Thread(target=threading.Event().wait, daemon=True).start()
        flags = dict(beta=10, grid="gaussian", width=1.5, points=24, steps=20, seed=1)
        scan = avspec.scan(files=["k0.dat", "k1.dat"], workers=1, **flags)
        alone = avspec.solve(avspec.read("k1.dat", **flags), workers=1)
        print((scan.result(1).spectrum == alone.spectrum).all())
    """)
    run = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert run.stdout == "True\n", run.stderr
