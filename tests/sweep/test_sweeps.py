import csv
import errno
import json
import os
import signal
import subprocess
import time
import types

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from pymoo.indicators.hv import HV
from pytest import approx
from support import FIXTURES, MAINTENANCE, PAVOPT, SHORT, STUDIES, TRADEOFF, run

import pavopt
from pavopt import InputError
from pavopt.sweep import cluster as _cluster
from pavopt.sweep import sweep

SN = "pavement.structural_number"


@pytest.fixture(scope="module")
def client():
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as connected:
        yield connected


def grid(count):
    return {"study": MAINTENANCE, "vary": {"costs": {"failure": {"min": 1000, "max": 1000 * count, "step": 1000}}}}


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("cases/*.json")}


def test_a_case_is_the_study_run_alone_and_only_what_is_missing_is_run_again(client, tmp_path):
    config = {"study": SHORT, "vary": {"costs.failure": [1e5, 2e5], f"{SN}.cv": ["10%", 0.05]}}
    table = sweep(config, tmp_path, scheduler=client)
    assert table[f"{SN}.mean"][2] == run(SHORT).design[f"{SN}.mean"]
    before = stamps(tmp_path)
    (tmp_path / table["file"][0]).write_text('{"format": 1, "ki')
    config["vary"]["costs.failure"] = [3e5, 2e5, 1e5]
    again = sweep(config, tmp_path, scheduler=client)
    assert again["cost.total"].tolist()[2:] == table["cost.total"][[2, 3, 0, 1]].tolist()
    assert (len(stamps(tmp_path)), len(before.items() & stamps(tmp_path).items())) == (6, 3)


def test_a_table_of_cases_keeps_its_ids_and_its_bad_rows(cli, client, tmp_path):
    (tmp_path / "t.csv").write_text(
        "Section;Status;Pavement.Subgrade Modulus.Mean (MPa);traffic.growth;goal.reliability\n"
        "007;=1+1;48,5;5%;\n008;@home;48,5;8;\n009;<b>;48,5;0,05;0,999\n"
    )
    (tmp_path / "s.toml").write_text(f"study = '{MAINTENANCE}'\ncases = 't.csv'\n")
    done = cli("sweep", tmp_path / "s.toml", "--out", tmp_path / "out", "--scheduler", client.scheduler.address)
    rows = list(csv.DictReader((tmp_path / "out/cases.csv").read_text().splitlines()))
    assert done.code == 0
    assert [(row["Section"], row["Status"], row["status"]) for row in rows] == [
        ("007", "'=1+1", "ok"),
        ("008", "'@home", "invalid"),
        ("009", "<b>", "infeasible"),
    ]
    assert "traffic.growth = 8" in rows[1]["reason"]
    assert (
        float(rows[0]["cost.risk"])
        == run(MAINTENANCE, {"pavement.subgrade_modulus.mean": "48.5 MPa", "traffic.growth": 0.05}).cost["risk"]
    )


def test_fitted_models_travel_with_the_job(client, tmp_path):
    for name in ("study.toml", "fragility.json"):
        (tmp_path / name).write_bytes((FIXTURES / name).read_bytes())

    def remove_the_file(stage, share):
        if stage == "Starting the workers":
            (tmp_path / "fragility.json").unlink()

    table = sweep(
        {"study": tmp_path / "study.toml", "vary": {"years": [11]}},
        tmp_path / "out",
        scheduler=client,
        progress=remove_the_file,
    )
    assert table["reliability.minimum"][0] == run(FIXTURES / "study.toml").reliability["minimum"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": {"costs.falure": [1]}}, "No case is valid.*Did you mean 'failure'"),
        ({"vary": {"years": 5}}, "vary.years = 5 must be a list"),
        ({"vary": {"years": {"min": 1, "max": 5}}}, "one of step and count"),
        ({"vary": {key: list(range(1000)) for key in "abc"}}, "the limit is"),
        ({"vari": {}}, "Did you mean 'vary'"),
        ({"network": {"budget": 1}}, "needs cases"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        sweep(grid(2) | changes, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_folder_that_holds_something_else_is_left_alone(tmp_path):
    (tmp_path / "cases.csv").write_text("mine")
    with pytest.raises(InputError, match="will not be overwritten"):
        sweep(grid(2), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_killed_worker_loses_nothing(client, tmp_path):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(stage, share):
        if stage == "Running the cases" and victims:
            psutil.Process(victims.pop()).kill()

    table = sweep(grid(40), tmp_path, scheduler=client, progress=kill_one)
    assert not victims
    assert table["cost.risk"].tolist() == approx((table["costs.failure"] * 516_900 / 75_000).tolist(), rel=1e-4)


def test_a_full_disk_keeps_what_was_done(client, tmp_path, monkeypatch):
    def fsync(descriptor):
        if len(stamps(tmp_path)) >= 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        sweep(grid(8), tmp_path, scheduler=client)
    kept = stamps(tmp_path)
    assert len(list((tmp_path / "cases").iterdir())) == len(kept) == 3
    assert set(sweep(grid(8), tmp_path, scheduler=client)["status"]) == {"ok"}
    assert kept.items() <= stamps(tmp_path).items()


def test_a_worker_with_another_version_is_an_error_that_is_not_stored(client, tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "VERSION", "0")
    assert sweep(grid(1), tmp_path, scheduler=client)["status"].tolist() == ["error"]
    assert not stamps(tmp_path)


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
def test_a_killed_command_goes_on_and_its_cluster_was_on_loopback(client, tmp_path):
    (tmp_path / "s.toml").write_text(
        f"study = '{MAINTENANCE}'\n[vary]\ncosts.failure = {{ min = 1000, max = 60000, step = 1000 }}\n"
    )
    out, deadline = tmp_path / "out", time.monotonic() + 120
    command = subprocess.Popen(
        [*PAVOPT, "sweep", tmp_path / "s.toml", "--out", out, "--workers", "2"], start_new_session=True
    )
    try:
        while not stamps(out) and time.monotonic() < deadline:
            time.sleep(0.05)
        family = [parent := psutil.Process(command.pid), *parent.children(recursive=True)]
        listening = {one.laddr.ip for process in family for one in process.net_connections() if one.status == "LISTEN"}
    finally:
        os.killpg(command.pid, signal.SIGKILL)
        command.wait()
    kept = stamps(out)
    assert listening == {"127.0.0.1"}
    assert 0 < len(kept) < 60
    assert set(sweep(tmp_path / "s.toml", out, scheduler=client)["status"]) == {"ok"}
    assert kept.items() <= stamps(out).items()


@pytest.mark.parametrize("config", sorted(STUDIES.rglob("*_sweep.toml")), ids=lambda path: path.stem)
def test_the_shipped_sweeps_run(cli, client, tmp_path, config):
    done = cli("sweep", config, "--out", tmp_path, "--scheduler", client.scheduler.address)
    rows = list(csv.DictReader((tmp_path / "cases.csv").read_text().splitlines()))
    assert (done.code, {row["status"] for row in rows}) == (0, {"ok"})
    assert list(tmp_path.glob("sweep-*.png"))
    if config.stem == "network_sweep":
        plans = list(csv.DictReader((tmp_path / "network.csv").read_text().splitlines()))
        assert [plan["Section"] for plan in plans] == [row["Section"] for row in rows]
        assert 550_000 < sum(float(plan["cost"]) for plan in plans) <= 600_000
        work = csv.DictReader((tmp_path / "programme.csv").read_text().splitlines())
        present = sum(float(one["Cost"]) / 1.04 ** float(one["Year"]) for one in work)
        assert present == approx(sum(float(plan["cost"]) for plan in plans))


def test_an_inventory_works_as_saved_and_a_damaged_record_loses_no_case(client, tmp_path):
    (tmp_path / "t.csv").write_text(
        "Road,Scatter,SN,Length (km),Price ($)\nA,20%,3.6,1.5,30000\nNote: counted in 2023\n"
    )
    sn = "pavement.structural_number"
    columns = {
        f"{sn}.cv": "Scatter",
        sn: "SN",
        "costs.quantity": "Length",
        "pavement.unit_cost": "Price",
        "costs.failure": "Price",
    }
    config = {"study": pavopt.load(SHORT, {"goal": {}}).settings, "cases": str(tmp_path / "t.csv"), "columns": columns}
    [row] = sweep(config, tmp_path / "out", scheduler=client).to_dict("records")
    alone = run(config["study"], {sn: {"mean": 3.6, "cv": 0.2}, "costs.quantity": 1.5, "costs.failure": 30_000})
    assert (row["Road"], row["cost.construction"], row["cost.risk"]) == (
        "A",
        approx(30_000 * 3.6 * 1.5),
        approx(alone.cost["risk"]),
    )
    (tmp_path / "out" / "sweep.json").write_bytes(bytes(100))
    with pytest.warns(UserWarning, match="was damaged"):
        assert len(sweep(config, tmp_path / "out", scheduler="tcp://127.0.0.1:1")) == 1  # nothing is left to run


def test_a_section_stays_in_a_network_when_only_its_knee_fails_its_check(client, tmp_path):
    (tmp_path / "t.csv").write_text("id,traffic.growth.mean\nA,0.05\n")
    study = pavopt.load(SHORT, {"goal": {"kind": "tradeoff"}, "optimizer.evaluations": 80}).settings
    config = {"study": study, "cases": str(tmp_path / "t.csv"), "network": {"budget": 1e6}}
    sweep(config, tmp_path / "out", scheduler=client)
    [stored] = (tmp_path / "out" / "cases").iterdir()
    stored.write_text(
        json.dumps(json.loads(stored.read_text()) | {"feasible": False, "warnings": ["The check fell short."]})
    )
    assert sweep(config, tmp_path / "out", scheduler=client).attrs["network"]["sections"] == 1


def test_losing_the_scheduler_is_one_line(tmp_path):
    (tmp_path / "s.toml").write_text(f"study = '{MAINTENANCE}'\n[vary]\nseed = {{ min = 1, max = 200, step = 1 }}\n")
    impatient = dask.config.set(
        {"distributed.comm.timeouts.connect": "2s"}
    )  # to close, the cluster calls its scheduler
    with (
        impatient,
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
    ):
        command = [
            *PAVOPT,
            "sweep",
            tmp_path / "s.toml",
            "--out",
            tmp_path / "out",
            "--scheduler",
            cluster.scheduler_address,
        ]
        process, deadline = subprocess.Popen(command, stderr=subprocess.PIPE, text=True), time.monotonic() + 100
        while not any(tmp_path.glob("out/cases/*.json")) and time.monotonic() < deadline:
            time.sleep(0.05)
        cluster.sync(cluster.scheduler.close)
    printed = process.communicate(timeout=100)[1]
    assert (process.returncode, "scheduler was lost" in printed, "Traceback" in printed) == (1, True, False), printed


def test_a_network_buys_from_fronts_that_are_efficient_in_its_own_money(cli, client, tmp_path):
    """Users' costs grow faster than they are discounted, so the total favours early overlays, and the agency late."""
    (tmp_path / "roads.csv").write_text("id,traffic.first_year_esal.mean\na,90000\nb,120000\n")
    study = pavopt.load(SHORT, {f"{SN}.mean": 3.2, "years": 15, "costs": {"discount_rate": 0.05}}).settings
    study |= {"goal": {"kind": "tradeoff"}, "overlay": {"year": {"min": 1, "max": 12, "step": 1}, "unit_cost": 1e4}}
    study["overlay"]["structural_number"] = {"min": 0.5, "max": 2, "step": 0.25}
    del study["warranty"]
    found = []
    for more in ({}, {"user_cost": 5e4, "service_life": 15}):
        config = {"study": study | {"overlay": study["overlay"] | more}, "cases": str(tmp_path / "roads.csv")}
        found.append(sweep(config | {"network": {"budget": 185_000}}, tmp_path / f"{len(more)}", scheduler=client))
    assert found[0].attrs["network"] == found[1].attrs["network"] and found[0].attrs["network"]["feasible"]
    assert (found[1]["cost.user"] > 0).all()
    assert cli("report", tmp_path / "2").code == 0
    assert "present values of the agency" in (tmp_path / "2" / "report.html").read_text("utf-8")


def test_a_sweep_says_that_it_waits_for_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 0.05)
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=0, processes=False, protocol="tcp", **loopback) as cluster:
        heard = []
        monkeypatch.setattr(
            _cluster.warnings, "warn", lambda text, *_, **__: heard.append(str(text)) or cluster.scale(1)
        )
        assert sweep(grid(1), tmp_path, scheduler=cluster)["status"].tolist() == ["ok"]
    assert any("has no workers" in text for text in heard)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_piped_script_needs_no_file(tmp_path, workers):
    config = grid(2) | {"study": str(MAINTENANCE)}
    code = f"from pavopt.sweep import sweep\nprint(*sweep({config}, {str(tmp_path)!r}, workers={workers})['status'])"
    done = subprocess.run([PAVOPT[0], "-"], input=code, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("ok ok\n", "")


def die_twice(job):
    with open(job, "a") as file:
        file.write("x")
    return "done" if os.path.getsize(job) > 2 else os._exit(1)


def test_a_local_worker_that_dies_twice_comes_back(tmp_path):
    work = types.FunctionType(die_twice.__code__, {"os": os})  # so that it travels whole, and needs no import
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1 ms"}), _cluster.Workers(2, None) as pool:
        assert list(pool.outcomes({"a": str(tmp_path / "deaths")}, work)) == [("a", {"result": "done"})]


def test_fronts_share_one_reference_for_their_hypervolumes(tmp_path):
    table = sweep({"study": TRADEOFF, "vary": {"costs.quantity": [1, 2]}}, tmp_path, workers=1)
    fronts = [json.loads((tmp_path / file).read_text())["front"] for file in table["file"]]
    points = [np.array([(plan["cost"], -plan["reliability"]) for plan in front]) for front in fronts]
    most = 1.1 * max(one[:, 0].max() for one in points)
    assert table["hypervolume"].tolist() == approx([HV(ref_point=[most, 0])(one) / most for one in points])


def test_a_sweep_never_overwrites_its_cases(tmp_path):
    sweep(grid(1), tmp_path, workers=1)
    (tmp_path / "cases.csv").write_text(text := "costs.failure\n1000\n")
    with pytest.raises(InputError, match="is an input"):
        sweep({"study": MAINTENANCE, "cases": tmp_path / "cases.csv"}, tmp_path, workers=1)
    assert (tmp_path / "cases.csv").read_text() == text
