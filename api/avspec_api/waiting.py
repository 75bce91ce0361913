"""Long polling: an answer that is held back until the job or scan has ended."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from flask import current_app
from pydantic import Field

from avspec_api.access import service
from avspec_service import jobs
from avspec_service.models import ACTIVE
from avspec_service.views import JobView, Request, ScanView

Watched = TypeVar("Watched", JobView, ScanView)


class Wait(Request):
    wait: float = Field(
        0,
        ge=0,
        le=3600,
        description="Seconds to wait for the end. The answer may come sooner: check its state",
    )


def wait_for_end(look: Callable[[], Watched], seconds: float) -> Watched:
    """Each waiter holds a thread, so beyond a number of them the rest are answered at once."""
    waiters: threading.Semaphore = current_app.extensions["avspec.waiters"]
    start, found = time.monotonic(), look()
    if found.state not in ACTIVE or not seconds or not waiters.acquire(blocking=False):
        return found
    try:
        while (elapsed := time.monotonic() - start) < seconds:
            # Looking often takes CPU time from ranks on the same machine.
            time.sleep(min(0.04 + elapsed / 15, 0.2, seconds - elapsed))
            if not jobs.unfinished(service(), found):
                break
    finally:
        waiters.release()
    return look()
