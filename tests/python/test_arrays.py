import multiprocessing
import sys
import threading
import tracemalloc
from collections import Counter
from decimal import Decimal
from itertools import pairwise

import dask.array
import loadspec
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

# The example of ASTM E1049, with its cycles by range.
ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
ASTM_CYCLES = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


def weights(keys, values):
    found = Counter()
    for key, weight in zip(keys, values, strict=True):
        found[key] += weight
    return found


def three_point(samples):
    """The standard's own procedure: the weight at each range and mean."""
    points, found = [], Counter()
    for load in samples:
        if points and load == points[-1]:
            continue
        if len(points) > 1 and (points[-2] < points[-1]) == (points[-1] < load):
            points.pop()
        points.append(load)
    stack = []
    for load in points:
        stack.append(load)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= abs(stack[-2] - stack[-3]):
            a, b = stack[-3:-1]
            found[abs(a - b), (a + b) / 2] += 0.5 if len(stack) == 3 else 1
            stack[-3:-1] = [b] if len(stack) == 3 else []
    for a, b in pairwise(stack):
        found[abs(a - b), (a + b) / 2] += 0.5
    return found


def packed():
    records = np.zeros(len(ASTM), [("flag", "u1"), ("load", "f8")])
    records["load"] = ASTM
    return records["load"]


def read_only():
    return np.frombuffer(np.array(ASTM, "f8").tobytes())


GAPPY = [*ASTM[:4], None, *ASTM[4:]]
FORMS = {
    **{code: np.array(ASTM, code) for code in ("f2", "f4", "f8", "g", "i1", "i2", "i4", "q")},
    **{code: (np.array(ASTM) + 4).astype(code) for code in ("u1", "u2", "u4", "u8")},
    "big-endian": np.array(ASTM, ">f8"),
    "list": ASTM,
    "column": np.array([ASTM, [99] * 9], "f8").T.copy()[:, 0],
    "backwards": np.array(ASTM[::-1], "f8")[::-1],
    "every other": np.repeat(np.array(ASTM, "i2"), 2)[::2],
    "packed": packed(),
    "read-only": read_only(),
    "masked": np.ma.masked_equal([*ASTM[:4], -999, *ASTM[4:]], -999),
    "masked and lazy": dask.array.from_array(np.ma.masked_equal([9, *ASTM], 9), chunks=3),
    "list with None": GAPPY,
    "decimals": pd.Series(map(Decimal, ASTM)),
    "pandas": pd.Series(ASTM, index=range(9, 0, -1), dtype="f4"),
    "pandas with nulls": pd.Series(GAPPY, dtype="Int64"),
    "pandas on arrow": pd.Series(GAPPY, dtype="float64[pyarrow]"),
    "polars": pl.Series(ASTM, dtype=pl.Float64),
    "polars with nulls": pl.Series(GAPPY, dtype=pl.Int16),
    "polars in chunks": pl.concat([pl.Series(ASTM[:3]), pl.Series(ASTM[3:])], rechunk=False),
    "pyarrow": pa.chunked_array([GAPPY[:5], GAPPY[5:]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_the_standards_example_gives_its_cycles(form):
    cycles = loadspec.rainflow(FORMS[form])
    assert weights(cycles.range, cycles.weight) == ASTM_CYCLES
    expected = (sum(weight * load**5 for load, weight in ASTM_CYCLES.items()) / 4) ** 0.2
    assert loadspec.equivalent_load(FORMS[form], 5) == pytest.approx(expected, rel=1e-13)


def test_integer_ranges_do_not_overflow():
    assert list(loadspec.rainflow(np.array([-32768, 32767], "i2")).range) == [65535]


@pytest.mark.parametrize("kind", ["walk", "ring-down and swell"])
def test_a_long_array_gives_the_standards_count_on_any_threads(kind):
    random, length = np.random.default_rng(1), 900_001
    load = np.cumsum(random.integers(-3, 4, length)).astype("f8")
    if kind != "walk":
        load = np.abs(np.arange(length) - 400_000.0) * (-1) ** np.arange(length)
    load[np.arange(length) % 65536 < 2] = np.nan
    expected = three_point(load[~np.isnan(load)].tolist())
    first, *others = (loadspec.rainflow(load, threads=threads) for threads in (1, 2, 3))
    assert weights(zip(first.range, first.mean, strict=True), first.weight) == expected
    for other in others:
        assert np.array_equal([other.range, other.mean], [first.range, first.mean])
    damage = sum(weight * key[0] ** 6.61 for key, weight in expected.items())
    (found,) = {loadspec.equivalent_load(load, 6.61, threads=threads) for threads in (1, 2, 3)}
    assert found == pytest.approx((damage / expected.total()) ** (1 / 6.61), rel=1e-12)


def test_a_flat_signal_has_no_cycle_and_no_error():
    assert len(loadspec.rainflow([5, 5, 5]).weight) == 0
    assert loadspec.equivalent_load([5], 3) is None


@pytest.mark.parametrize(
    ("array", "message"),
    [
        ([], "no valid sample"),
        ([np.nan], "no valid sample"),
        (np.r_[np.zeros(700_000), np.inf, np.zeros(99_999), -np.inf], "data row 700001: "),
        (np.zeros((3, 2)), r"shape \(3, 2\)"),
        (4.0, r"shape \(\)"),
        (["1", "2"], "give floats or integers"),
        (pd.Series(["1", None], dtype=object), "give floats or integers"),
        ([1j, 2], "complex"),
        (pd.Series(pd.date_range("2026-01-01", periods=3)), "datetime"),
    ],
)
def test_what_is_no_signal_is_refused(array, message):
    for function in (loadspec.rainflow, lambda array: loadspec.equivalent_load(array, 3)):
        with pytest.raises(loadspec.Error, match=message):
            function(array)


@pytest.mark.parametrize("exponent", [0, -3, np.nan, 1001])
def test_an_impossible_exponent_is_refused(exponent):
    with pytest.raises(ValueError, match=r"not between 0\.1 and 1000"):
        loadspec.equivalent_load(ASTM, exponent)


@pytest.mark.parametrize("form", [np.asarray, pd.Series, pl.Series, lambda array: array[::2]])
@pytest.mark.parametrize("code", ["f8", "f4", "i2"])
def test_samples_are_not_copied(form, code):
    samples = form(np.arange(1_000_000).astype(code))
    tracemalloc.start()
    loadspec.equivalent_load(samples, 3)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 200_000


@pytest.mark.parametrize("count", [loadspec.rainflow, lambda x: loadspec.equivalent_load(x, 3)])
def test_another_thread_runs_during_a_count(count):
    load, go, has_run = np.zeros(2_000_000), threading.Event(), []
    other = threading.Thread(target=lambda: has_run.append(go.wait()))
    interval = sys.getswitchinterval()
    # From here on, a thread runs only when another lets go of the lock.
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        for _ in range(200):
            if not has_run:
                count(load)
        assert has_run
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_can_count_after_its_parent_has():
    load = np.arange(1_000_000) % 2 * 7.0
    assert loadspec.equivalent_load(load, 3) == pytest.approx(7, rel=1e-13)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        found = pool.apply_async(loadspec.equivalent_load, (load, 3)).get(60)
    assert found == pytest.approx(7, rel=1e-13)
