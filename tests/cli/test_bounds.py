def test_a_job_that_fits_nowhere_is_exit_1_with_its_name(run):
    files = {"jobs.csv": "id,duration,power\nlong,5,1\n"}
    done = run("bounds", "jobs.csv", "--horizon", "4", "--json", files=files)
    assert (done.code, done.json["status"], done.json["lower_bound"]) == (1, "infeasible", None)
    assert "'long'" in done.json["reason"]
