"""The workers' side of a job: claim, lease and outcome.

A claim hands out an attempt token, and every later write is conditional on it. So a job may run twice, but
only the attempt that holds the token can record anything.
"""

import logging
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, delete, exists, func, insert, select, update
from sqlalchemy.orm import Session

from avspec.batch import stripping
from avspec.batch.table import summarize
from avspec.schema.result import ResultDocument
from avspec_service import storage
from avspec_service.context import Service
from avspec_service.database import new_id, now
from avspec_service.models import Attempt, Checkpoint, Job, JobInput, Preview, StoredResult, User
from avspec_service.submission import grid_columns
from avspec_service.users import user_view

log = logging.getLogger(__name__)

RELEASED = {"attempt_token": None, "lease_until": None}


@dataclass(frozen=True)
class Claim:
    number: int
    id: str
    token: str
    attempt: int
    spec: dict[str, Any]
    arrays: stripping.Arrays
    checkpoint: bytes | None
    seconds: float
    """Spent by earlier attempts."""
    max_seconds: float


@dataclass(frozen=True)
class Report:
    """What an attempt has to say since it last wrote. `seconds` counts earlier attempts too."""

    seconds: float
    progress: dict[str, Any] | None = None
    curve: dict[str, Any] | None = None
    checkpoint: bytes | None = None
    notice: str | None = None


def _jobs_of_user(state: str) -> tuple[ColumnElement[bool], ...]:
    return Job.state == state, Job.owner_id == User.id


# Whoever has the fewest jobs running goes first, and among those whoever has waited longest.
_FAIR_ORDER = (
    select(User)
    .where(exists().where(*_jobs_of_user("queued")))
    .order_by(select(func.count()).where(*_jobs_of_user("running")).scalar_subquery(), User.last_served)
)


def claim(service: Service, worker: str) -> Claim | None:
    """Take the next job in fair order."""
    with service.database.write() as session:
        for owner in session.scalars(_FAIR_ORDER).all():
            if taken := _claim_from(service, session, owner, worker):
                return taken
    return None


def _claim_from(service: Service, session: Session, owner: User, worker: str) -> Claim | None:
    # A single job has position 0, so it also overtakes its owner's own scans.
    first = (
        select(Job.number)
        .where(Job.state == "queued", Job.owner_id == owner.id)
        .order_by(Job.position, Job.number)
        .limit(1)
        .with_for_update(skip_locked=True)
    )
    connection, token = session.connection(), new_id()
    if (number := connection.scalar(first)) is None:
        return None
    job = connection.execute(
        update(Job)
        .where(Job.number == number, Job.state == "queued")
        .values(
            state="running",
            attempt_token=token,
            lease_until=now() + service.settings.lease_seconds,
            attempts=Job.attempts + 1,
            worker=worker,
            started=func.coalesce(Job.started, now()),
        )
        .returning(Job.id, Job.attempts, Job.seconds)
    ).one()
    connection.execute(insert(Attempt).values(token=token, job=number, worker=worker, started=now()))
    # Skipped while the owner is locked by a long submission: the order is then a turn out of date.
    unlocked = select(User.id).where(User.id == owner.id).with_for_update(skip_locked=True, key_share=True)
    connection.execute(update(User).where(User.id.in_(unlocked)).values(last_served=now()))
    spec, dataset, checkpoint = connection.execute(
        select(JobInput.spec, JobInput.dataset, Checkpoint.content)
        .outerjoin(Checkpoint, Checkpoint.job == JobInput.job)
        .where(JobInput.job == number)
    ).one()
    assert spec is not None
    arrays, limit = storage.load_arrays(session, dataset), user_view(owner, service.settings).max_seconds
    return Claim(number, job.id, token, job.attempts, spec, arrays, checkpoint, job.seconds, limit)


def renew(service: Service, claim: Claim, report: Report) -> bool:
    """Store a report and prolong the lease. False means that the job was cancelled or given to another."""
    with service.database.write() as session:
        return _write(session, claim, report, lease_until=now() + service.settings.lease_seconds)


def succeed(service: Service, claim: Claim, report: Report, result: ResultDocument) -> bool:
    stored = {"summary": summarize(result), "document": stripping.pack_result(result, claim.arrays)}
    found = {
        "chi2": result.chi2.mean,
        "verdict": result.verdict.level,
        **grid_columns(result.provenance.spec),
    }
    with service.database.write() as session:
        if not _end(session, claim, report, "succeeded", state="succeeded", finished=now(), **found):
            return False
        session.connection().execute(insert(StoredResult), {"job": claim.number, **stored})
        session.connection().execute(delete(Preview).where(Preview.job == claim.number))
        return True


def fail(service: Service, claim: Claim, report: Report, error: dict[str, Any]) -> bool:
    with service.database.write() as session:
        return _end(session, claim, report, "failed", state="failed", finished=now(), error=error)


def hand_back(service: Service, claim: Claim, report: Report) -> bool:
    """Requeue a job through no fault of its own."""
    with service.database.write() as session:
        return _end(session, claim, report, "handed_back", state="queued")


def lose(service: Service, claim: Claim, report: Report, reason: str) -> bool:
    """Requeue a job whose ranks died, or fail it if that keeps happening."""
    with service.database.write() as session:
        if not _write(session, claim, report):
            return False
        _record_loss(service, session, session.get_one(Job, claim.number), reason)
        return True


def requeue_expired(service: Service) -> None:
    """Take the jobs away from workers that have fallen silent."""
    expired = select(Job).where(Job.state == "running", Job.lease_until < now())
    with service.database.read() as session:
        if session.scalar(expired.limit(1)) is None:
            return
    with service.database.write() as session:
        for job in session.scalars(expired.with_for_update(skip_locked=True)).all():
            _record_loss(service, session, job, f"the worker {job.worker} fell silent")


def has_queued(service: Service) -> bool:
    with service.database.read() as session:
        return bool(session.scalar(select(exists().where(Job.state == "queued"))))


def drop_old_checkpoints(service: Service) -> None:
    old = Checkpoint.saved < now() - service.settings.checkpoint_days * 86_400
    ended = exists().where(Job.number == Checkpoint.job, Job.finished.is_not(None))
    with service.database.write() as session:
        session.connection().execute(delete(Checkpoint).where(old, ended))


def _record_loss(service: Service, session: Session, job: Job, reason: str) -> None:
    session.execute(update(Attempt).where(Attempt.token == job.attempt_token).values(outcome="lost"))
    losses = job.losses + 1
    outcome: dict[str, Any] = {"state": "queued"}
    if losses >= service.settings.max_attempts:
        message = (
            f"Lost its worker {losses} times; the last time {reason}. If memory ran out, use fewer grid "
            "points or chains; otherwise see the worker's log, then retry."
        )
        outcome = {"state": "failed", "finished": now(), "error": {"code": "worker_lost", "message": message}}
    log.warning("job=%s lost: %s; now %s", job.id, reason, outcome["state"])
    session.execute(update(Job).where(Job.number == job.number).values(losses=losses, **RELEASED, **outcome))


def _end(session: Session, claim: Claim, report: Report, outcome: str, **columns: Any) -> bool:
    connection = session.connection()
    if not _write(session, claim, report, **RELEASED, **columns):
        return False
    connection.execute(update(Attempt).where(Attempt.token == claim.token).values(outcome=outcome))
    return True


def _write(session: Session, claim: Claim, report: Report, **columns: Any) -> bool:
    connection = session.connection()
    news = {key: value for key in ("seconds", "progress", "notice") if (value := getattr(report, key))}
    held = update(Job).where(Job.number == claim.number, Job.attempt_token == claim.token)
    if not connection.execute(held.values(**news, **columns)).rowcount:
        return False
    if report.curve is not None:
        _replace(session, Preview, claim.number, curve=report.curve)
    if report.checkpoint is not None:
        _replace(session, Checkpoint, claim.number, content=report.checkpoint, saved=now())
    return True


def _replace(session: Session, table: type[Preview] | type[Checkpoint], job: int, **columns: Any) -> None:
    connection = session.connection()
    connection.execute(delete(table).where(table.job == job))
    connection.execute(insert(table).values(job=job, **columns))
