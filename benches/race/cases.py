"""The cases, and the files that hold them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import asammdf
import h5py
import nptdms
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

from . import signals
from .signals import Signal

CHANNEL = "load"
TIME = "time"
GROUP = "rig"
EXPONENT = 6.61
SPEED = "speed"
SEGMENTS_PER_BLOCK = 8
MANY_CHANNELS = tuple(f"{CHANNEL}_{number:02}" for number in range(64))
LOG_SAMPLES = 10_000


def cached(path: Path, write: Callable[[Path], None]) -> Path:
    """A file or folder, written on first use."""
    if not path.exists():
        # An interrupted write must not be taken for a whole one next time.
        with TemporaryDirectory(prefix="partial-", dir=path.parent) as folder:
            partial = Path(folder) / path.name
            write(partial)
            partial.rename(path)
    return path


def write_columns(path: Path, columns: Mapping[str, Iterable[ArrayLike]]) -> None:
    """Write Parquet, with a row group for each block of the columns."""
    blocks = zip(*columns.values(), strict=True)
    tables = (pa.table(list(block), names=list(columns)) for block in blocks)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _write_parquet(path: Path, signal: Signal, samples: int) -> None:
    write_columns(path, {CHANNEL: signal(samples)})


def _write_one_group(path: Path, signal: Signal, samples: int) -> None:
    table = pa.table({CHANNEL: np.concatenate(list(signal(samples)))})
    pq.write_table(table, path, row_group_size=samples)


def _write_channels(path: Path, signal: Signal, samples: int) -> None:
    rows = np.concatenate(list(signal(samples)), dtype=np.float32)
    rows = rows[: samples - samples % len(MANY_CHANNELS)].reshape(len(MANY_CHANNELS), -1)
    pq.write_table(pa.table(list(rows), names=MANY_CHANNELS), path)


def _write_int16(path: Path, signal: Signal, samples: int) -> None:
    # The peaks of the low-passed noise then nearly fill a 16-bit converter.
    counts = (np.rint(block * 150).astype(np.int16) for block in signal(samples))
    write_columns(path, {CHANNEL: counts})


def _write_shaft(path: Path, signal: Signal, samples: int) -> None:
    time, speed = signals.clock(samples), signals.shaft_speed(samples)
    write_columns(path, {TIME: time, CHANNEL: signal(samples), SPEED: speed})


def _write_short_logs(folder: Path, signal: Signal, samples: int) -> None:
    folder.mkdir()
    load = np.concatenate(list(signal(samples)))
    for number, start in enumerate(range(0, samples, LOG_SAMPLES)):
        log = load[start : start + LOG_SAMPLES]
        write_columns(folder / f"log-{number:05}.parquet", {CHANNEL: [log]})


def _write_csv(path: Path, signal: Signal, samples: int) -> None:
    blocks = zip(signals.clock(samples), signal(samples), signals.shaft_speed(samples), strict=True)
    with path.open("wb") as file:
        for index, (time, load, speed) in enumerate(blocks):
            frame = pl.DataFrame({TIME: time, CHANNEL: load, SPEED: speed})
            frame.write_csv(file, include_header=index == 0)


def _write_hdf5(path: Path, signal: Signal, samples: int, **layout: object) -> None:
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset(CHANNEL, (samples,), "f8", **layout)
        start = 0
        for block in signal(samples):
            dataset[start : start + len(block)] = block
            start += len(block)


def _write_gzip_hdf5(path: Path, signal: Signal, samples: int) -> None:
    _write_hdf5(path, signal, samples, chunks=True, compression="gzip", shuffle=True)


def _write_mdf(path: Path, signal: Signal, samples: int) -> None:
    blocks = zip(signals.clock(samples), signal(samples), strict=True)
    with asammdf.MDF(version="4.10") as file:
        time, load = next(blocks)
        file.append([asammdf.Signal(load, time, name=CHANNEL)])
        for time, load in blocks:
            file.extend(0, [(time, None), (load, None)])
        file.save(path, compression=0)


def _write_tdms(path: Path, signal: Signal, samples: int) -> None:
    waveform = {"wf_start_offset": 0.0, "wf_increment": 1 / signals.RATE_HZ}
    with nptdms.TdmsWriter(path) as writer:
        for block in signal(samples):
            for part in np.array_split(block, min(SEGMENTS_PER_BLOCK, len(block))):
                writer.write_segment([nptdms.ChannelObject(GROUP, CHANNEL, part, waveform)])


@dataclass(frozen=True)
class Case:
    """One signal in one file format, and the columns that are counted."""

    name: str
    signal: Signal
    suffix: str = ".parquet"
    write: Callable[[Path, Signal, int], None] = _write_parquet
    channels: tuple[str, ...] = (CHANNEL,)
    has_time: bool = False
    has_speed: bool = False

    def file(self, folder: Path, samples: int) -> Path:
        """The case's file or folder of files in `folder`, written on first use."""
        path = folder / f"{self.name}-{samples}{self.suffix}"
        return cached(path, lambda partial: self.write(partial, self.signal, samples))


RACE = (
    Case("white-parquet", signals.white),
    Case("lowpass-parquet", signals.low_passed),
    Case("drift-parquet", signals.drifting),
    Case("drift-csv", signals.drifting, ".csv", _write_csv, has_time=True),
    Case("drift-hdf5-gzip", signals.drifting, ".h5", _write_gzip_hdf5),
    Case("lowpass-hdf5", signals.low_passed, ".h5", _write_hdf5),
)
PLAIN = RACE[1]
SHORT_LOGS = Case("short-logs", signals.low_passed, "", _write_short_logs)
SHAPES = (
    Case("64-channels-f32", signals.low_passed, write=_write_channels, channels=MANY_CHANNELS),
    Case("int16", signals.low_passed, write=_write_int16),
    Case(
        "torque-speed-time", signals.low_passed, write=_write_shaft, has_time=True, has_speed=True
    ),
    SHORT_LOGS,
    Case("one-row-group", signals.low_passed, write=_write_one_group),
    Case("rig-sine", signals.rig),
)
LOGGERS = (
    Case("lowpass-mdf4", signals.low_passed, ".mf4", _write_mdf, has_time=True),
    Case("lowpass-tdms", signals.low_passed, ".tdms", _write_tdms, has_time=True),
)
SCALING = (
    Case("constant-amplitude", signals.constant_amplitude),
    Case("ring-down", signals.ring_down),
)
