"""A child process of the Celery worker: it owns one set of ranks and runs one job at a time on them."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

import avspec
from avspec_service import monitoring, queue
from avspec_service.context import connect
from avspec_service.database import OUTAGES, briefly, new_id
from avspec_service.errors import SetupError
from avspec_service.settings import Settings
from avspec_worker.attempt import Attempt
from avspec_worker.launcher import Ranks

log = logging.getLogger(__name__)

TIDY_SECONDS = 3600


class Slot:
    def __init__(self, settings: Settings, draining: Callable[[], bool]) -> None:
        self._service, self._draining = connect(settings), draining
        # Containers reuse host names and process ids.
        self._name = f"{socket.gethostname()}:{os.getpid()}:{new_id()[:4]}"
        self._ranks = Ranks(settings)
        self._busy = False
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        log.info("%s is ready: %d ranks of %s on %s", self._name, *self._description())

    def work(self) -> None:
        """Run jobs until none is left."""
        self._busy = True
        try:
            while not self._draining():
                if not self._ranks.alive():
                    self._replace_ranks()
                    continue
                if (claim := queue.claim(self._service, self._name)) is None:
                    return
                self._attempt(claim)
        except OUTAGES as error:
            log.warning("Cannot claim a job without the database: %s", briefly(error))
        finally:
            self._busy = False

    def close(self) -> None:
        self._closing.set()
        self._watcher.join(2)
        self._ranks.close()
        with suppress(*OUTAGES):
            monitoring.report_gone(self._service, self._name)

    def _replace_ranks(self) -> None:
        """The launcher has worked before, so one failure may be bad luck. A second stops the worker."""
        self._ranks.kill()
        try:
            self._ranks = Ranks(self._service.settings)
        except SetupError as error:
            if not self._draining():
                log.warning("%s; trying once more", error)
                self._ranks = Ranks(self._service.settings)

    def _attempt(self, claim: queue.Claim) -> None:
        try:
            Attempt(self._service, self._ranks, claim, self._draining).run()
        except Exception as error:
            # The ranks may still be at this job, and their answer must not be taken for the next one's.
            log.exception("job=%s broke the worker", claim.id)
            self._ranks.kill()
            reason = f"the worker failed with {type(error).__name__}"
            queue.lose(self._service, claim, queue.Report(claim.seconds), reason)

    def _description(self) -> tuple[int, str, str]:
        hello = self._ranks.hello
        return hello.ranks, hello.mpi, ", ".join(hello.hosts)

    def _watch(self) -> None:
        """Show that this slot lives, requeue the jobs of those that do not, and make up for lost messages."""
        service, tidy_due, in_touch = self._service, time.monotonic(), False
        while True:
            try:
                about = asdict(self._ranks.hello) | {"version": avspec.__version__}
                monitoring.report_alive(service, self._name, about)
                # After an outage every lease has run out, so the living get one turn to renew theirs.
                if in_touch:
                    queue.requeue_expired(service)
                if not self._busy and queue.has_queued(service):
                    service.broker.announce(1)
                if time.monotonic() >= tidy_due:
                    queue.drop_old_checkpoints(service)
                    tidy_due = time.monotonic() + TIDY_SECONDS
                in_touch = True
            except Exception as error:
                log.warning("%s cannot report to the database: %s", self._name, briefly(error))
                in_touch = False
            if self._closing.wait(min(service.settings.lease_seconds / 4, 2)):
                return
