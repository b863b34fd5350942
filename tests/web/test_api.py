import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from peakpack.cli import main
from peakpack.examples import EXAMPLES
from peakpack.model.jobs import KINDS
from peakpack.options import PROBLEM_OPTIONS, SOLVING_OPTIONS
from peakpack.writers.files import FORMATS

JOBS = [{"id": "kiln", "duration": 4, "power": 30}, {"id": "mill", "duration": 6, "power": 12}]
SMALL = {"jobs": JOBS, "horizon": 12, "method": "greedy"}


def load(client):
    return client.get("/api/about").json()["solves"]


def begin(client, problem):
    response = client.post("/api/solve?wait=false", json=problem)
    assert response.status_code == 202
    return response.headers["location"]


def finished(client, task):
    found = client.get(task).json()
    return found["state"] in ("done", "failed") and found


def has_plan(client, task):
    return (client.get(task).json()["progress"] or {}).get("peak")


def conforms(value, schema, schemas):
    """Whether a value has the described types, and no key that the description lacks."""
    if "$ref" in schema:
        return conforms(value, schemas[schema["$ref"].rpartition("/")[2]], schemas)
    if "anyOf" in schema:
        return any(conforms(value, one, schemas) for one in schema["anyOf"])
    if "enum" in schema:
        return value in schema["enum"]
    names = {dict: "object", list: "array", str: "string", bool: "boolean", type(None): "null"}
    kinds = {int: ("integer", "number"), float: ("number",)}.get(type(value))
    if not any(kind in schema["type"] for kind in kinds or [names[type(value)]]):
        return False
    if "items" in schema:
        return all(conforms(item, schema["items"], schemas) for item in value)
    known = schema.get("properties")
    return known is None or (
        set(schema["required"]) <= set(value) <= set(known)
        and all(conforms(value[key], known[key], schemas) for key in value)
    )


def test_uploaded_files_give_the_commands_result(client, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = EXAMPLES["depot"].files()
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    problem = ["depot.csv", "--config", "depot.toml", "--json"]
    main(["solve", *problem, "--work-limit", "0.2", "--threads", "1", "--out", "plan.json"])
    expected = json.loads(capsys.readouterr().out)
    fields = {"depot.csv": "jobs", "depot.toml": "config"}
    parts = [(fields.get(name, "files"), (name, data)) for name, data in files.items()]

    solved = client.post("/api/solve", files=parts, data={"work_limit": "0.2", "threads": "1"})
    assert solved.json() | {"seconds": 0} == expected | {"seconds": 0}

    main(["check", *problem, "plan.json"])
    checked = client.post("/api/check", files=[*parts, ("schedule", ("plan.json", solved.content))])
    assert checked.json() == json.loads(capsys.readouterr().out)
    assert checked.json()["valid"]


def test_json_is_solved_replanned_and_checked(client):
    problem = {"jobs": JOBS, "horizon": 12, "base_load": [5] * 12}
    plan = client.post("/api/solve", json=problem | {"method": "greedy"}).json()
    assert (plan["peak"], plan["baseline_peak"]) == (35, 47)
    assert client.post("/api/check", json=problem | {"schedule": plan}).json()["valid"]
    late = client.post("/api/check", json=problem | {"schedule": [0, 7]}).json()
    assert not late["valid"] and "mill" in late["violations"][0]
    replan = SMALL | {"now": 2, "previous": {"kiln": 1, "mill": 1}}
    assert client.post("/api/solve", json=replan).json()["peak"] == 42


def test_two_parts_may_share_a_file_name(client):
    parts = {"jobs": ("a.csv", "duration,power\n1,2\n"), "base_load": ("a.csv", "load\n9\n3\n")}
    plan = client.post("/api/solve", files=parts, data={"horizon": "2", "method": "greedy"})
    assert plan.json()["peak"] == 9


def test_a_task_gives_every_format(client, until):
    task = begin(client, SMALL)
    assert until(lambda: finished(client, task))["summary"]["peak"] == 30
    openings = {"json": b"{", "xlsx": b"PK", "html": b"<!doc", "svg": b"<svg", "png": b"\x89PNG"}
    assert {f".{name}" for name in client.get("/api/about").json()["formats"]} == set(FORMATS)
    for name, opening in openings.items():
        assert client.get(f"{task}/result?format={name}").content.startswith(opening)
    table = client.get(f"{task}/result?format=csv")
    assert table.content == client.post("/api/solve?format=csv", json=SMALL).content
    assert client.delete(task).status_code == 204
    assert client.get(task).status_code == 404


def test_an_error_names_its_row_and_cell(client):
    parts = {"jobs": ("jobs.csv", "id,duration,power\na,1,2\nb,1,lots\n")}
    refusal = client.post("/api/solve", files=parts, data={"horizon": "4"})
    error = refusal.json()["error"]
    assert refusal.status_code == 400
    assert (error["file"], error["row"], error["column"]) == ("jobs.csv", 3, "power")
    look = client.post("/api/preview", files=parts, data={"horizon": "4"}).json()
    assert look["error"] == error
    assert look["excerpt"]["rows"][-1] == {"number": 3, "cells": ["b", "1", "lots"]}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"{", "not valid JSON"),
        (b"", "not valid JSON"),
        (b"\xff\xfe\x00", "the request"),
        (b"7", "not a problem"),
        (b"{}", "no jobs"),
        (b"[" * 100_000, "too deeply"),
        (b'{"jobs": [], "\\ud800": 1}', "not an option"),
        (json.dumps(SMALL | {"horizn": 3}), "horizon"),
        (json.dumps(SMALL | {"out": "plan.csv"}), "not an option"),
        (json.dumps(SMALL | {"config": {}}), "TOML"),
        (json.dumps(SMALL | {"time_limit": 301}), "over 300"),
        (json.dumps(SMALL | {"work_limit": 1e6}), "over 300"),
        (json.dumps(SMALL | {"threads": 256}), "--threads"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_bad_body_is_refused_with_its_cause(client, body, words):
    response = client.post("/api/solve", content=body, headers={"content-type": "application/json"})
    assert response.status_code == 400
    assert words in response.json()["error"]["message"]


@pytest.mark.parametrize("route", ["solve", "check", "preview"])
def test_no_value_of_any_field_is_a_fault_of_the_server(client, route):
    names = ["jobs", *(option.name for option in (*PROBLEM_OPTIONS, *SOLVING_OPTIONS))]
    problem = {"jobs": JOBS, "horizon": 12, "schedule": [0, 4]} if route == "check" else SMALL
    for name in [*names, "schedule"]:
        for value in (True, -1, "", [[]], {"a": None}):
            response = client.post(f"/api/{route}", json=problem | {name: value})
            assert response.status_code in (200, 400), (name, value, response.text)


def test_a_remedy_works_as_the_message_spells_it(client):
    table = {"jobs": [{"duration": 2}], "horizon": 4, "method": "greedy"}
    assert "--set power=" in client.post("/api/solve", json=table).json()["error"]["message"]
    assert client.post("/api/solve", json=table | {"--set": "power=3"}).json()["peak"] == 3
    fields = {"--horizon": "4", "--set": ["power=3", "count=4"], "--method": "greedy"}
    form = client.post("/api/solve", files={"jobs": ("a.csv", "duration\n2\n")}, data=fields)
    assert form.json()["peak"] == 6


def test_other_misuse_is_refused_in_the_same_shape(client):
    broken = {"content-type": "multipart/form-data; boundary=x"}
    for status, response in (
        (415, client.post("/api/solve", content="duration,power")),
        (400, client.post("/api/solve", content="nonsense", headers=broken)),
        (400, client.post("/api/solve?horizon=3", json=SMALL)),
        (400, client.post("/api/solve?format=pdf", json=SMALL)),
        (400, client.post("/api/solve?wait=perhaps", json=SMALL)),
        (400, client.post("/api/solve", files={"seed": ("a", "1")})),
        (400, client.post("/api/solve", files=[("jobs", ("a", "1")), ("jobs", ("b", "2"))])),
        (405, client.get("/api/solve")),
        (404, client.get("/docs")),
    ):
        assert (response.status_code, list(response.json())) == (status, ["error"])


def test_the_description_matches_the_answers(client, until):
    description = client.get("/openapi.json").json()
    schemas = description["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/(\w+)", json.dumps(description))) == set(schemas)
    bodies = {
        route: description["paths"][f"/api/{route}"]["post"]["requestBody"]["content"]
        for route in ("solve", "check", "replay")
    }
    for body in bodies["solve"].values():
        assert {o.name for o in (*PROBLEM_OPTIONS, *SOLVING_OPTIONS)} < {
            *body["schema"]["properties"]
        }
    task = begin(client, SMALL | {"prices": 0.2})
    history = bodies["replay"]["application/json"]["example"] | {"by": "power", "prices": 0.2}
    for name, answer in (
        ("Result", client.post("/api/solve", json=bodies["solve"]["application/json"]["example"])),
        ("Result", client.post("/api/solve", json=SMALL | {"cap": 20, "prices": 1})),
        ("Check", client.post("/api/check", json=bodies["check"]["application/json"]["example"])),
        ("Replay", client.post("/api/replay", json=history)),
        ("Preview", client.post("/api/preview", json=SMALL)),
        ("Preview", client.post("/api/preview?replay=true", json=history)),
        ("Refusal", client.post("/api/solve", json={})),
        ("About", client.get("/api/about")),
        ("Task", until(lambda: finished(client, task)) and client.get(task)),
    ):
        assert conforms(answer.json(), schemas[name], schemas), name


def test_every_column_of_a_job_is_described(client):
    job = client.get("/openapi.json").json()["components"]["schemas"]["Job"]["properties"]
    assert set(job) == set(client.get("/api/about").json()["fields"])
    assert all(field["description"] for field in job.values())
    assert job["kind"]["enum"] == list(KINDS)


def test_fifty_requests_at_once_get_their_own_answer_or_busy(client):
    def ask(number):
        jobs = [{"id": f"job {number}", "duration": 2, "power": 100 + number}, *JOBS]
        return client.post("/api/solve", json=SMALL | {"jobs": jobs})

    with ThreadPoolExecutor(50) as clients:
        responses = list(clients.map(ask, range(50)))
    for number, response in enumerate(responses):
        if response.status_code == 200:
            assert response.json()["peak"] == 100 + number
        else:
            assert (response.status_code, response.headers["retry-after"]) == (503, "2")
            assert "busy" in response.json()["error"]["message"]
    assert sum(response.status_code == 200 for response in responses) >= 18
    assert load(client) == {"running": 0, "queued": 0}


def test_a_solve_blocks_nothing_and_can_be_stopped(client, endless, until):
    task = begin(client, endless)
    until(lambda: has_plan(client, task))
    assert client.post("/api/solve", json=SMALL).json()["peak"] == 30
    assert client.get(f"{task}/result").status_code == 409
    client.post(f"{task}/stop")
    assert until(lambda: finished(client, task))["summary"]["interrupted"]
    plan = client.get(f"{task}/result").json()
    problem = {"jobs": endless["jobs"], "horizon": endless["horizon"], "schedule": plan}
    assert client.post("/api/check", json=problem).json()["valid"]


def test_a_client_that_leaves_frees_its_worker(client, endless, until):
    body = json.dumps(endless).encode()
    head = "POST /api/solve HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        until(lambda: load(client)["running"])
    until(lambda: not load(client)["running"])


def test_a_full_queue_a_lost_worker_and_an_unwatched_task(serve, endless, until):
    others = set(psutil.Process().children())
    client = serve(queue=1, unwatched_seconds=2, kept_results=2)
    running = begin(client, endless)
    until(lambda: has_plan(client, running))
    queued = begin(client, endless)
    assert client.post("/api/solve", json=SMALL).status_code == 503
    assert client.post("/api/preview", json=SMALL).json()["problem"]["baseline_peak"] == 42
    assert "before it began" in client.post(f"{queued}/stop").json()["error"]["message"]
    until(lambda: not load(client)["running"])
    assert client.get(running).json()["summary"]["interrupted"]

    lost = begin(client, endless)
    until(lambda: has_plan(client, lost))
    for worker in set(psutil.Process().children()) - others:
        worker.kill()
    assert "ended unexpectedly" in until(lambda: finished(client, lost))["error"]["message"]
    assert client.post("/api/solve", json=SMALL).json()["peak"] == 30
    assert client.post("/api/preview", json=SMALL).status_code == 200
    assert [client.get(task).status_code for task in (queued, running, lost)] == [404, 200, 200]


def test_a_replay_keeps_to_the_servers_limits_and_opens_no_path(client, tmp_path):
    session = {"arrival": "08:00", "departure": "16:00", "energy": "40 kWh", "power": "11 kW"}
    assert client.post("/api/replay", json=[session]).json()["online_peak"] == 5
    (tmp_path / "base.csv").write_text("time,kW\n00:00,1\n12:00,1\n")
    for status, words, body in (
        (400, "no such file was sent", {"jobs": [session], "base_load": f"{tmp_path}/base.csv"}),
        (400, "this server's limit", {"jobs": [session], "time_limit": 10_000}),
        (413, "--max-jobs", {"jobs": [session | {"count": 5_000_000}]}),
    ):
        refused = client.post("/api/replay", json=body)
        assert refused.status_code == status and words in refused.json()["error"]["message"]
