"""Questions to a job: by REST, by the client and by the command."""

import json
import math

import pytest

import avspec
from tests.service.harness import endless_spec, quick_spec


@pytest.fixture(scope="module")
def client(server):
    return server.client()


@pytest.fixture(scope="module")
def job(client):
    return client.wait(client.submit(quick_spec(maxent=True)))["id"]


def test_every_way_of_asking_gives_the_answers_of_the_saved_result(server, client, job):
    result = client.result(job)
    asked = client.ask(job, windows=[(0.2, math.inf)], bounds=True, quantiles=[0.5], gaps=[{"around": 0}])
    assert result.maxent and asked["windows"][0] == pytest.approx(result.weight(0.2, math.inf).to_dict())
    assert asked["bounds"][0] == pytest.approx(result.bounds(0.2, math.inf).to_dict(), rel=1e-3)
    query = {"windows": "0.2:", "bounds": "true", "quantiles": "0.5", "gap": "0"}
    assert server.http().get(f"/api/v1/jobs/{job}/ask", params=query).json() == asked
    command = server.run("ask", job, "--windows=0.2:", "--bounds", "--quantiles=0.5", "--gap", "--json")
    assert json.loads(command.stdout) == asked
    (first,) = client.ask(job, integrals=[{"omega": [-99, 99], "factor": [-99, 99]}])["integrals"]
    assert first["mean"] == pytest.approx(result.moments[1].mean)


def test_bad_questions_are_refused_with_their_field(client, job):
    for questions, field in (({"windows": [(1, 0)]}, "windows.0"), ({"window": [(0, 1)]}, "window")):
        with pytest.raises(avspec.SpecError) as refused:
            client.ask(job, **questions)
        assert refused.value.field == field


def test_only_finished_jobs_that_one_may_see_answer(server, client):
    running = client.submit(endless_spec(), private=True)
    with pytest.raises(avspec.ServiceError, match="wait for it to finish"):
        client.ask(running, windows=[(0, 1)])
    client.cancel(running)
    with pytest.raises(avspec.ServiceError, match="or it is private"):
        server.client(server.add_user()).ask(running, windows=[(0, 1)])
