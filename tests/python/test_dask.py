"""A cluster of two worker processes on loopback gives what a local run gives."""

import os
import shutil
import signal
import threading
import time
from pathlib import Path

import loadspec.dask
import numpy as np
import polars as pl
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("ignore::loadspec.LoadspecWarning")

STUDY = """
[logs]
paths = ["logs"]
rate = 100
group_by_folder = 1

[[channel]]
name = "torque"
"""


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local)
    with cluster, Client(cluster) as client:
        yield client


def write_log(name, rows, column="torque"):
    path = Path("logs", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    load = np.random.default_rng(list(name.encode())).normal(0, 100, rows)
    pl.DataFrame({column: load}).write_parquet(path)


def write_fleet(rows=3000):
    Path("study.toml").write_text(STUDY)
    for number in range(12):
        write_log(f"truck_{number % 3}/{number:02}.parquet", rows * (1 + number % 4))


def assert_as_local(client, command, study="study.toml", **options):
    found = loadspec.dask.run(study, "cluster", client, **options)
    local = command("run", study, "--out", "local")
    for key in ("counted", "skipped", "failed", "deferred", "dropped", "warnings"):
        assert found[key] == local[key], key
    tables = [path.name for path in Path("local").glob("[a-z]*/")]
    assert len(tables) == 9
    for table in tables:
        ours, theirs = pl.DataFrame(found.table(table)), pl.read_parquet(f"local/{table}/*")
        assert_frame_equal(ours, theirs, check_row_order=False, check_exact=True)
    return found, local


def test_night_after_night_the_tables_equal_a_local_runs(client, command):
    write_fleet()
    Path("logs/truck_1/broken.parquet").write_text("PAR1")
    shutil.copy("logs/truck_0/03.parquet", "logs/truck_2/copy.parquet")
    found, _ = assert_as_local(client, command)
    assert (found["counted"], len(found["failed"])) == (13, 1)
    assert any("identical copy" in warning for warning in found["warnings"])

    Path("logs/truck_1/broken.parquet").unlink()
    Path("logs/truck_0/00.parquet").unlink()
    Path("logs/truck_1/01.parquet").rename("logs/truck_1/renamed.parquet")
    write_log("truck_2/02.parquet", 777)
    write_log("truck_3/new.parquet", 999)
    found, _ = assert_as_local(client, command)
    assert (found["counted"], found["skipped"]) == (3, 10)

    found, _ = assert_as_local(client, command)
    assert (found["counted"], found["skipped"]) == (0, 13)


def test_the_first_log_to_state_a_unit_settles_it_for_all_groups(client, command):
    Path("study.toml").write_text(STUDY)
    for number, unit in enumerate(["", "", " [kNm]", " [Nm]", "", " [Nm]", " [kNm]", " [Nm]"]):
        write_log(f"truck/{number}.parquet", 500, "torque" + unit)
    found, _ = assert_as_local(client, command, groups=3)
    assert (found["counted"], found["channels"][0]["unit"]) == (8, "kNm")


def test_a_study_is_planned_and_reported(client, command, fixtures):
    found, local = assert_as_local(client, command, fixtures / "studies/actuator-flights.toml")
    assert found["plan"]["test_hours"] == pytest.approx(local["plan"]["test_hours"], rel=1e-12)
    assert "Actuator life test" in Path(found["report"]).read_text()


class KillMidway(WorkerPlugin):
    """Kills the first worker to reach its second group, once that group's store is open."""

    name = "kill-midway"

    def __init__(self, folder):
        self.folder, self.groups = folder, 0

    def transition(self, key, start, finish, **_):
        self.groups += finish == "executing"
        if finish == "executing" and self.groups == 2:
            threading.Thread(target=self.kill, args=(self.stores(),), daemon=True).start()

    def stores(self):
        return len(list(self.folder.glob("cluster/.loadspec-staging/group-*/")))

    def kill(self, before):
        while self.stores() == before:
            time.sleep(0.001)
        try:
            (self.folder / "killed").touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_killed_midway_changes_nothing(client, command):
    write_fleet(rows=200_000)
    workers = set(client.nthreads())
    client.register_plugin(KillMidway(Path.cwd()))
    try:
        found, _ = assert_as_local(client, command)
    finally:
        client.wait_for_workers(2)
        client.unregister_worker_plugin(KillMidway.name)
    assert found["counted"] == 12
    assert len(workers - set(client.nthreads())) == 1


def test_a_broken_cluster_costs_the_store_nothing(client):
    write_fleet()
    before = loadspec.dask.run("study.toml", "cluster", client)
    Path("study.toml").write_text(STUDY + "gate = 5\n")
    client.run(os.putenv, "LOADSPEC_SIMD", "none")
    try:
        with pytest.raises(
            loadspec.Error, match="every group failed on the cluster: LOADSPEC_SIMD"
        ):
            loadspec.dask.run("study.toml", "cluster", client)
    finally:
        client.run(os.unsetenv, "LOADSPEC_SIMD")
    assert len(before.table("summary")["log"]) == 12


def test_the_logs_of_a_failed_group_are_listed_and_counted_next_time(client, monkeypatch):
    def without_the_first(client, study, assignments, threads):
        Path(assignments[0]).unlink()
        return count_all(client, study, assignments, threads)

    write_fleet()
    count_all = loadspec.dask._count_all
    with monkeypatch.context() as patch:
        patch.setattr(loadspec.dask, "_count_all", without_the_first)
        found = loadspec.dask.run("study.toml", "cluster", client, groups=11)
    assert (found["counted"], len(found["failed"])) == (11, 1)
    assert "every worker must see the store" in found["failed"][0]["error"]
    found = loadspec.dask.run("study.toml", "cluster", client)
    assert (found["counted"], found["skipped"], found["failed"]) == (1, 11, [])


def test_a_bad_study_raises_the_commands_error(client, command):
    Path("study.toml").write_text(STUDY.replace("rate", "rat"))
    with pytest.raises(loadspec.Error) as raised:
        loadspec.dask.run("study.toml", "cluster", client)
    study = Path("study.toml").absolute()
    assert f"error: {raised.value}\n" == command("run", study, "--out", "local")
