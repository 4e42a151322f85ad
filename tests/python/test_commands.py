import json
import subprocess
import sys
from pathlib import Path

import loadspec
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::loadspec.LoadspecWarning")

ASTM = "load\n-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n"


def test_the_tables_of_a_count_pass_to_pandas_polars_and_pyarrow():
    Path("-astm.csv").write_text(ASTM)
    counted = loadspec.count(
        "-astm.csv", "load", "-out", bin_width=3, keep_cycles=np.True_, join=False, gate=None
    )
    table = counted.table("spectrum")
    for frame in (pd.DataFrame(table), pl.DataFrame(table), pa.table(table).to_pydict()):
        assert list(frame["range_low"]) == [3, 6, 9]
        assert list(frame["cycles"]) == [2, 1.5, 0.5]
        assert list(frame["log"]) == ["-astm.csv"] * 3
    assert pd.DataFrame(counted.table("summary"))["duration_s"].isna().all()
    assert list(pd.DataFrame(counted.table("failed"))["log"]) == []
    assert sum(counted.table("cycles")["weight"].to_pylist()) == 4
    with pytest.raises(loadspec.UsageError, match="this result has: .*levels"):
        counted.table("level")


def test_count_and_spectrum_give_what_the_commands_do(fixtures, command):
    # One of these logs is in HDF5.
    logs = fixtures / "logs/flight"
    counted = loadspec.count([logs], ["elevator"], "a", exponent=[3, 6.61], from_=10)
    flags = ["--exponent", "3", "--exponent", "6.61", "--from", "10"]
    assert counted == command("count", logs, "--channel", "elevator", "--out", "b", *flags)
    assert counted["counted"] == 3

    rolled = loadspec.spectrum("a", by="log", bins=4, hours=100)
    assert rolled == command("spectrum", "b", "--by", "log", "--bins", "4", "--hours", "100")
    bins = pl.DataFrame(rolled.table("bins"))
    assert bins.group_by("log").len()["len"].to_list() == [4, 4, 4]
    total = sum(rolled.table("total_bins")["weight"].to_pylist())
    assert bins["weight"].sum() == pytest.approx(total, rel=1e-12)


def test_a_dict_gives_shares(fixtures, command):
    loadspec.count(fixtures / "logs/forklift", "engine_torque", "out", segment_by="task")
    rolled = loadspec.spectrum("out", mix={"loading": 0.4, "transport": 0.6})
    assert rolled == command("spectrum", "out", "--mix", "loading=0.4,transport=0.6")
    assert rolled == loadspec.spectrum("out", mix=pd.Series({"loading": 0.4, "transport": 0.6}))
    with pytest.raises(loadspec.UsageError, match="--segment is no switch"):
        loadspec.spectrum("out", segment=False)
    with pytest.raises(loadspec.UsageError, match="segment is empty"):
        loadspec.spectrum("out", segment=[])


def test_plan_and_fit_give_what_the_commands_do(fixtures, command):
    study, lives = fixtures / "studies/forklift.toml", fixtures / "studies/forklift-lives.csv"
    planned = loadspec.plan(study)
    assert planned == command("plan", study)
    assert pd.DataFrame(planned.table("modes"))["test_hours"].max() == planned["test_hours"]

    fitted = loadspec.fit(lives, use_load=350, bounds="fisher", target_life=1e30)
    flags = ["--use-load", "350", "--bounds", "fisher", "--target-life", "1e30"]
    assert fitted == command("fit", lives, *flags)
    assert fitted["verdict"]["result"] == "fail"
    assert pl.DataFrame(fitted.table("levels"))["units"].sum() == 12
    assert loadspec.fit(mean_life={100: 8000, 200: 1000})["exponent"] == pytest.approx(3)


def test_errors_have_the_messages_of_the_commands(command):
    Path("astm.csv").write_text(ASTM)
    for words, call in [
        (
            ("count", "astm.csv", "--channel", "lod", "--out", "out"),
            lambda: loadspec.count("astm.csv", "lod", "out"),
        ),
        (("spectrum", "nowhere"), lambda: loadspec.spectrum("nowhere")),
        (("plan", "astm.csv"), lambda: loadspec.plan("astm.csv")),
        (("fit", "astm.csv"), lambda: loadspec.fit("astm.csv")),
    ]:
        with pytest.raises(loadspec.Error) as raised:
            call()
        assert f"error: {raised.value}\n" == command(*words)
    with pytest.raises(loadspec.UsageError, match="(?s)--bin-widht.*--bin-width"):
        loadspec.count("astm.csv", "load", "out", bin_widht=2)
    with pytest.raises(loadspec.UsageError, match="'-1' for '--gate"):
        loadspec.count("astm.csv", "load", "out", gate=-1)


def test_a_log_that_fails_among_others_is_a_warning_and_is_listed():
    Path("good.csv").write_text(ASTM)
    Path("bad.csv").write_text(ASTM + "inf\n1\n")
    with pytest.warns(loadspec.LoadspecWarning) as warned:
        counted = loadspec.count("*.csv", "load", "out", rate=10)
    assert any(str(warning.message).startswith("bad.csv: ") for warning in warned)
    assert {warning.filename for warning in warned} == {__file__}
    assert (counted["counted"], counted.table("failed")["log"].to_pylist()) == (1, ["bad.csv"])


def test_a_result_never_gives_the_tables_of_a_later_run():
    Path("astm.csv").write_text(ASTM)
    first, again = (loadspec.count("astm.csv", "load", "out") for _ in range(2))
    assert first.table("spectrum") == again.table("spectrum")
    loadspec.count("astm.csv", "load", "out", gate=np.array(5.0))
    with pytest.raises(loadspec.Error, match="has changed since this result"):
        first.table("spectrum")


def test_files_without_an_order_are_joined_by_name():
    for number, load in enumerate([1, 2, 3, 4]):
        Path(f"part{number}.csv").write_text(f"load\n{load}\n{load}\n")
    paths = (Path(f"part{number}.csv") for number in (2, 0, 3, 1))
    counted = loadspec.count(paths, "load", "out", join=True)
    assert counted.table("residue")["value"].to_pylist() == [1, 4]


def test_a_small_file_of_many_rows_is_not_held_in_memory():
    # 160 MB of samples, in a few kilobytes.
    batch = pa.record_batch({"load": np.tile([0.0] * 7 + [1.0], 125_000)})
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream("log.arrows", batch.schema, options=options) as writer:
        for _ in range(20):
            writer.write_batch(batch)
    program = Path(sys.executable).with_name("loadspec")
    line = 'ulimit -d 120000; "$0" count log.arrows --channel load --out out --threads 1 --json'
    done = subprocess.run(["bash", "-c", line, program], capture_output=True, check=True)
    assert json.loads(done.stdout)["channels"][0]["samples"] == 20_000_000
