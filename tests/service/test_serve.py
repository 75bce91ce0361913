"""`avspec serve` as a whole: what it opens, how it ends, and what it finds again."""

import signal

import psutil
import pytest

import avspec
from tests.service.harness import (
    PATIENCE,
    Server,
    endless_spec,
    living,
    numbers,
    outcomes,
    quick_spec,
    role_of,
    until,
)


def test_one_loopback_port_is_open_and_the_files_are_private(server):
    processes = server.processes()
    assert {role_of(process) for process in processes} == {
        "serve",
        "broker",
        "api",
        "worker",
        "launcher",
        "rank",
    }
    sockets = [each for process in processes for each in process.net_connections("inet")]
    listening = {
        f"http://{each.laddr.ip}:{each.laddr.port}" for each in sockets if each.status == psutil.CONN_LISTEN
    }
    assert listening == {server.url}
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    assert all(
        path.stat().st_mode & 0o077 == 0
        for path in (server.data_dir / "admin.token", server.data_dir / "avspec.db")
    )
    assert f"{server.url}/login#token={server.token}" in server.log()


def test_a_second_server_on_the_same_data_is_refused(server):
    second = server.run("serve", "--port", 0)
    assert (second.returncode, server.url in second.stderr) == (2, True)


def test_ctrl_c_leaves_no_process_and_a_restart_finds_every_job(tmp_path):
    with Server(tmp_path, ranks=1) as server:
        client = server.client()
        done = client.submit(quick_spec())
        result = client.result(done)
        running, queued = client.submit(endless_spec()), client.submit(quick_spec())
        until(lambda: client.status(running)["progress"], "the job to run")
        processes = server.processes()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(PATIENCE) == 0
        assert living(processes) == []
        assert outcomes(server, running) == ["handed_back"]

        server.environment["AVSPEC_RANKS"] = "4"
        server.start()
        assert client.result(done) == result
        until(lambda: f"job={running['id']} attempt 2 runs from its checkpoint" in server.log(), "the job")
        client.cancel(running)
        on_four = client.result(queued)
        assert (result.provenance.ranks, on_four.provenance.ranks) == (1, 4)
        assert numbers(result) == numbers(on_four) == numbers(avspec.solve(quick_spec()))
        assert "Traceback" not in server.log()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("launcher", "remedy"), [("env", "MPI4PY_LIBMPI"), ("false", "did not start"), ("nope", "PATH")]
)
def test_a_launcher_that_does_not_fit_stops_the_start(tmp_path, launcher, remedy):
    run = Server(tmp_path, mpi_launcher=launcher).run("serve")
    assert (run.returncode, remedy in run.stderr) == (2, True), run.stderr
