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
SEGMENTS_PER_BLOCK = 8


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


def _write_csv(path: Path, signal: Signal, samples: int) -> None:
    blocks = zip(signals.clock(samples), signal(samples), signals.shaft_speed(samples), strict=True)
    with path.open("wb") as file:
        for index, (time, load, speed) in enumerate(blocks):
            frame = pl.DataFrame({TIME: time, CHANNEL: load, "speed": speed})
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
    """One signal in one file format."""

    name: str
    signal: Signal
    suffix: str = ".parquet"
    write: Callable[[Path, Signal, int], None] = _write_parquet

    def file(self, folder: Path, samples: int) -> Path:
        """The case's file in `folder`, written on first use."""
        path = folder / f"{self.name}-{samples}{self.suffix}"
        return cached(path, lambda partial: self.write(partial, self.signal, samples))


def has_time(path: Path) -> bool:
    """Whether a case's file says when its samples were taken."""
    return path.suffix in (".csv", ".mf4", ".tdms")


RACE = (
    Case("white-parquet", signals.white),
    Case("lowpass-parquet", signals.low_passed),
    Case("drift-parquet", signals.drifting),
    Case("drift-csv", signals.drifting, ".csv", _write_csv),
    Case("drift-hdf5-gzip", signals.drifting, ".h5", _write_gzip_hdf5),
    Case("lowpass-hdf5", signals.low_passed, ".h5", _write_hdf5),
)
LOGGERS = (
    Case("lowpass-mdf4", signals.low_passed, ".mf4", _write_mdf),
    Case("lowpass-tdms", signals.low_passed, ".tdms", _write_tdms),
)
SCALING = (
    Case("constant-amplitude", signals.constant_amplitude),
    Case("ring-down", signals.ring_down),
)
