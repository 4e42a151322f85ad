"""Counting samples that are in memory."""

from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import UsageError, at_least_one


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycles:
    """Rainflow cycles, one at each index of the three arrays, in no particular order."""

    range: NDArray[np.float64]
    """Peak to peak."""
    mean: NDArray[np.float64]
    weight: NDArray[np.float64]
    """1 for a closed cycle, and 0.5 for a step of the residue."""


def rainflow(array: ArrayLike, *, threads: int | None = None) -> Cycles:
    """Count `array` by four-point rainflow, with the residue as half cycles.

    A NaN, a null or a masked value is a missing sample, whose neighbours join. A long array is
    counted on `threads` threads, by default one for each core.
    """
    samples = _samples(array)
    # There are fewer cycles than samples, and pages that are never written take no memory.
    ranges, means, weights = (np.empty(len(samples)) for _ in range(3))
    found = _native.rainflow(samples, _threads(threads), ranges, means, weights)
    for column in (ranges, means, weights):
        column.resize(found, refcheck=False)
    return Cycles(range=ranges, mean=means, weight=weights)


def equivalent_load(
    array: ArrayLike, exponent: float, *, threads: int | None = None
) -> float | None:
    """The constant range that does the damage of the cycles of `rainflow` in as many cycles.

    That is (Σ weight·range^exponent / Σ weight)^(1/exponent), or None where there is no cycle.
    """
    return _native.equivalent_load(_samples(array), _threads(threads), exponent)


def _threads(threads: int | None) -> int:
    return 0 if threads is None else at_least_one("threads", threads)


def _samples(array: ArrayLike) -> NDArray[Any]:
    """The array as it lies in memory, or else as doubles."""
    # Turned into a plain array, a lazy one would lose its mask.
    samples = np.asanyarray(array.compute() if hasattr(array, "compute") else array)
    if samples.ndim != 1:
        given = f"{type(array).__name__} of the shape {samples.shape}"
        raise UsageError(f"the samples are a {given}; give one channel, as a 1-D array")
    dtype = samples.dtype
    if dtype.kind == "O" and all(isinstance(value, Real | Decimal | None) for value in samples):
        samples = samples.astype(np.float64)
    elif dtype.kind not in "iuf":
        raise UsageError(f"the samples are of the type {dtype}; give floats or integers")
    if isinstance(samples, np.ma.MaskedArray):
        return np.ma.filled(samples.astype(np.float64), np.nan)
    samples = np.asarray(samples)
    # The field of a packed record can lie between the addresses that its type needs.
    is_aligned = samples.flags.aligned and samples.strides[0] % samples.itemsize == 0
    if dtype.char in "eg" or not (dtype.isnative and is_aligned):
        return samples.astype(np.float64)
    return samples
