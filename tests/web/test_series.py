"""Series over HTTP."""

JOBS = "duration,power,earliest,deadline\n1h,2,10:00,11:00\n"
METER = "time,value\n10:00,1\n10:30,1\n"


def test_files_add_up_and_carry_their_settings(client):
    files = [
        ("jobs", ("jobs.csv", JOBS)),
        ("base_load", ("a.csv::unit=kWh", METER)),
        ("base_load", ("b.csv::unit=kW", METER)),
        ("prices", ("c.csv::unit=EUR/MWh", METER)),
    ]
    result = client.post("/api/solve", files=files, data={"objective": "cost"}).json()
    assert (result["peak"], result["currency"], result["warnings"]) == (5, "EUR", [])
    assert [one["unit"] for one in result["series"]] == ["kWh", "kW", "EUR/MWh"]


def test_rows_in_json_take_settings(client):
    rows = [{"time": "10:00", "total": 3, "other": 1}]
    problem = {"jobs": [{"duration": "1h", "power": 2}], "start": "10:00", "horizon": "1h"}
    refusal = client.post("/api/solve", json=problem | {"base_load": rows}).json()
    assert '{"rows": ..., "column": "total"}' in refusal["error"]["message"]
    given = {"sum": [{"rows": rows, "column": "total", "scale": -1}, 10]}
    assert client.post("/api/solve", json=problem | {"base_load": given}).json()["peak"] == 9


def test_a_form_that_is_cut_short_is_refused(client):
    request = client.build_request(
        "POST", "/api/solve", files={"jobs": ("jobs.csv", JOBS), "cap": (None, "1 kW")}
    )
    body, headers = request.read(), {"content-type": request.headers["content-type"]}
    assert client.post("/api/solve", content=body, headers=headers).json()["status"] == "infeasible"
    cut = client.post("/api/solve", content=body[: body.rindex(b" kW")], headers=headers)
    assert cut.status_code == 400 and "cut short" in cut.text
