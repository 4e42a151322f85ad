"""The cases, and the files that hold them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import h5py
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from . import signals
from .signals import Signal

CHANNEL = "load"
TIME = "time"
EXPONENT = 6.61


def _write_parquet(path: Path, signal: Signal, samples: int) -> None:
    with pq.ParquetWriter(path, pa.schema({CHANNEL: pa.float64()})) as writer:
        for block in signal(samples):
            writer.write_table(pa.table({CHANNEL: block}))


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
        if not path.exists():
            # An interrupted write must not be taken for a whole file next time.
            partial = path.with_suffix(".partial")
            try:
                self.write(partial, self.signal, samples)
                partial.rename(path)
            finally:
                partial.unlink(missing_ok=True)
        return path


def has_time(path: Path) -> bool:
    """Whether a case's file has a time column."""
    return path.suffix == ".csv"


RACE = (
    Case("white-parquet", signals.white),
    Case("lowpass-parquet", signals.low_passed),
    Case("drift-parquet", signals.drifting),
    Case("drift-csv", signals.drifting, ".csv", _write_csv),
    Case("drift-hdf5-gzip", signals.drifting, ".h5", _write_gzip_hdf5),
    Case("lowpass-hdf5", signals.low_passed, ".h5", _write_hdf5),
)
SCALING = (
    Case("constant-amplitude", signals.constant_amplitude),
    Case("ring-down", signals.ring_down),
)
