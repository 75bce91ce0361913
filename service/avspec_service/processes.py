"""Child processes that do not outlive their parent, and the log format that all of them share."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

# -P keeps the user's own files in the working directory from shadowing modules.
PYTHON = (sys.executable, "-P")
LOG_FORMAT = "%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s"

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def configure_logging(level: str) -> None:
    logging.basicConfig(level=logging.WARNING, format=LOG_FORMAT)
    for package in ("avspec_api", "avspec_cli", "avspec_service", "avspec_worker"):
        logging.getLogger(package).setLevel(level)


def end_with_parent(number: signal.Signals = signal.SIGTERM) -> None:
    """On Linux, have this process sent a signal when the thread that started it is gone."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, int(number))


def spawn(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a child in a session of its own, out of the reach of Ctrl-C. Call it from the main thread."""
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=end_with_parent, **options
    )


def reap(process: "subprocess.Popen[bytes]", patience: float) -> None:
    """Wait for a spawned child to end, then kill whatever is left of its process group."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(patience)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
