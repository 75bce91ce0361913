"""What the service costs, measured on real processes: python -m benchmarks.service [--postgres] [PART ...]

It takes about five minutes and wants the machine to itself. `docs/operations.md` holds the figures.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from sqlalchemy import update

import avspec
from avspec_service.models import Job
from tests.service.harness import (
    Server,
    await_checkpoint,
    endless_spec,
    kill,
    own_postgres,
    quick_spec,
    until,
)

Start = Callable[..., Server]


def show(what: str, value: float, unit: str, goal: str = "") -> None:
    print(f"{what:<68} {value:8.3g} {unit:<3} {goal}", flush=True)


def timed(action: Callable[[], Any]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def commands(start: Start) -> None:
    with start() as server:
        file = server.data_dir / "spec.json"
        file.write_text(json.dumps(quick_spec(steps=4)))
        job = server.client().wait(server.client().submit(file))["id"]
        for words in (["--help"], ["status", job], ["list"], ["result", job], ["submit", file]):
            seconds = median(
                timed(lambda words=words: server.run(*words).check_returncode()) for _ in range(9)
            )
            show(f"avspec {words[0]}, whole process", seconds, "s", "goal < 0.4")


def overhead(start: Start) -> None:
    with start() as server:
        client, extra = server.client(), []
        for seed in range(21):
            spec, begun = quick_spec(seed=seed), time.perf_counter()
            result = client.result(client.submit(spec))
            extra.append(time.perf_counter() - begun - result.provenance.seconds)
        show("from submit to Result, less the run itself", median(extra), "s", "goal < 0.3")
        time.sleep(2)
        everyone, ranks = server.processes(), server.processes("rank")
        for process in (*everyone, *ranks):
            process.cpu_percent()
        time.sleep(10)
        show("CPU of the busiest idle rank", max(rank.cpu_percent() for rank in ranks), "%", "goal < 3")
        show("CPU of the whole idle service", sum(process.cpu_percent() for process in everyone), "%")
        show("memory of the whole idle service", sum(p.memory_full_info().pss for p in everyone) / 1e6, "MB")


def _solve_alone(spec: dict[str, Any]) -> float:
    return avspec.solve(spec, workers=1).provenance.seconds


def ranks(start: Start) -> None:
    """Two unrelated processes are the control: virtual cores often share one physical core."""
    spec = quick_spec(steps=20_000, grid={"density": "gaussian", "width": 2.4, "points": 256})
    gains, ceilings = [], []
    with ProcessPoolExecutor(2) as processes, start(ranks=1) as one, start(ranks=2) as two:
        list(processes.map(_solve_alone, [quick_spec()] * 2))
        clients = one.client(), two.client()
        for _ in range(15):
            single, double = (client.result(client.submit(spec)).provenance.seconds for client in clients)
            gains.append(single / double)
            ceilings.append(2 * single / max(processes.map(_solve_alone, [spec] * 2)))
    show("throughput of two ranks over one, N=256", median(gains), "x", "goal > 1.8")
    show("that of two unrelated processes", median(ceilings), "x")


def scan(start: Start) -> None:
    specs = [quick_spec(seed=seed) for seed in range(200)]

    def served(**settings: int) -> float:
        with start(**settings) as server:
            client, vary = server.client(), {"sampling.seed": range(len(specs))}
            until(lambda: client.health()["workers"] == settings["slots"], "the workers")
            return timed(lambda: client.wait(client.scan(specs[0], vary=vary)))

    avspec.solve(specs[0])
    in_a_loop = timed(lambda: [avspec.solve(spec, workers=2) for spec in specs])
    show("200 small jobs, library in a loop on two cores", in_a_loop, "s")
    show(
        "the same as a scan on two ranks, over that", served(ranks=2, slots=1) / in_a_loop, "x", "goal < 1.25"
    )
    with ProcessPoolExecutor(2) as processes:
        list(processes.map(_solve_alone, specs[:4]))
        side_by_side = timed(lambda: list(processes.map(_solve_alone, specs)))
    show("200 small jobs, library in two processes", side_by_side, "s")
    show(
        "the same as a scan on two slots of one rank, over that", served(ranks=1, slots=2) / side_by_side, "x"
    )


def volume(start: Start) -> None:
    with start(max_queued=200_000) as server:
        client, spec = server.client(), quick_spec(tags=["scan"], metadata={"U": 4})
        blocker = client.submit(endless_spec())
        member = server.client(token := server.add_user())
        values = spec["data"]["values"]
        datasets = [{"data": {"values": [value + 1e-9 * k for value in values]}} for k in range(10_000)]
        show(
            "accepting 10,000 jobs, one data set each",
            timed(lambda: member.scan(spec, datasets=datasets)),
            "s",
        )
        vary = {"sampling.seed": range(1000), "grid.points": range(32, 42)}
        seconds = [timed(lambda: member.scan(spec, vary=vary)) for _ in range(9)]
        show("accepting 10,000 jobs on one data set", median(seconds), "s", "goal < 5")
        with server.database.write() as session:
            ended = {
                "state": "succeeded",
                "finished": Job.created,
                "chi2": Job.number * 37 % 1009,
                "verdict": "ok",
            }
            session.execute(update(Job).where(Job.state == "queued").values(ended))
        client.cancel(blocker)
        if server.database.engine.name == "postgresql":
            # What autovacuum does by itself within a minute of so many changes.
            with server.database.engine.execution_options(
                isolation_level="AUTOCOMMIT"
            ).connect() as connection:
                connection.exec_driver_sql("VACUUM ANALYZE")
        http = server.http(token)

        def page(query: str) -> None:
            http.get(f"/api/v1/jobs?{query}").raise_for_status()

        pages = {
            query: median(timed(partial(page, query)) for _ in range(7))
            for query in (
                "", "state=succeeded", "state=failed", "owner=admin", "tag=scan", "tag=none", "metadata=U=4",
                "kernel=fermion_tau", "beta=3", "density=uniform", "points=33", "seed=7", "chi2_max=3",
                "verdict=caution", "data_sha256=abcd", "until=2020-01-01", "name=nothing", "sort=chi2",
                "sort=-finished", "sort=name", "tag=scan&points=33&sort=-chi2", "offset=99000",
            )
        }  # fmt: skip
        slowest = max(pages, key=lambda query: pages[query])
        show("a page of 50 among 100,000 jobs, median of 22 queries", 1000 * median(pages.values()), "ms")
        show(f"the slowest of them, {slowest}", 1000 * pages[slowest], "ms", "goal < 100")


def recovery(start: Start) -> None:
    with start() as server:
        client = server.client()

        def until_running(job: dict[str, Any], attempt: int) -> None:
            until(lambda: f"job={job['id']} attempt {attempt} runs" in server.log(), "the job to run")

        job = client.submit(endless_spec())
        await_checkpoint(server, job)
        kill(server.processes("rank")[1:])
        show("from kill -9 of a rank until the job runs again", timed(lambda: until_running(job, 2)), "s")
        kill(server.processes("worker"))
        show("the same for the worker", timed(lambda: until_running(job, 3)), "s", "goal < 30")
        waits = []
        for _ in range(7):
            previous, job = job, client.submit(endless_spec())
            time.sleep(1)
            waits.append(timed(partial(client.cancel, previous)) + timed(partial(until_running, job, 1)))
        show("from cancel until the next job runs, longest of 7", max(waits), "s", "goal < 2")
        client.cancel(job)


PARTS = {part.__name__: part for part in (commands, overhead, ranks, scan, volume, recovery)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--postgres", action="store_true", help="instead of SQLite")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="avspec-benchmark-"))
        postgres = cleanup.enter_context(own_postgres()) if arguments.postgres else None

        def start(**settings: object) -> Server:
            url = postgres.new_database() if postgres else None
            return Server(Path(tempfile.mkdtemp(dir=folder)), database_url=url, **settings)

        for name in arguments.parts or PARTS:
            PARTS[name](start)


if __name__ == "__main__":
    main()
