"""Seeded test signals, made block by block so that their length costs no memory."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

Floats = NDArray[np.float64]
Signal = Callable[[int], Iterator[Floats]]

RATE_HZ = 1000
# pyarrow's default row group, so that a file is laid out as if written in one call.
BLOCK = 1 << 20


def _spans(samples: int) -> Iterator[tuple[int, int]]:
    for start in range(0, samples, BLOCK):
        yield start, min(start + BLOCK, samples)


def _tenths(values: Floats) -> Floats:
    # Dividing gives the very float that the printed decimal parses to; adding 0 clears -0.
    return np.rint(values * 10) / 10 + 0.0


def white(samples: int) -> Iterator[Floats]:
    """Gaussian noise, in which two samples of three are reversals."""
    rng = np.random.default_rng(1)
    for start, stop in _spans(samples):
        yield rng.normal(0, 100, stop - start)


def low_passed(samples: int) -> Iterator[Floats]:
    """Gaussian noise through a fourth-order Butterworth filter at 50 Hz."""
    sections = butter(4, 50, fs=RATE_HZ, output="sos")
    state = np.zeros((len(sections), 2))
    for noise in white(samples):
        block, state = sosfilt(sections, noise, zi=state)
        yield block


def drifting(samples: int) -> Iterator[Floats]:
    """A random walk under sensor noise, in steps of 0.1, so full of ties and flat runs."""
    rng = np.random.default_rng(2)
    level = 200.0
    for start, stop in _spans(samples):
        walk = level + np.cumsum(rng.normal(0, 0.05, stop - start))
        level = walk[-1]
        yield _tenths(walk + rng.normal(0, 0.5, stop - start))


def constant_amplitude(samples: int) -> Iterator[Floats]:
    """Every sample is a reversal, and every range ties with its neighbours."""
    for start, stop in _spans(samples):
        yield np.where(np.arange(start, stop) % 2 == 0, 100.0, -100.0)


def ring_down(samples: int) -> Iterator[Floats]:
    """Every sample is a smaller reversal than the last, so no cycle ever closes."""
    for (start, stop), block in zip(_spans(samples), constant_amplitude(samples), strict=True):
        yield block * (1 - np.arange(start, stop) / samples)


def clock(samples: int) -> Iterator[Floats]:
    """Time stamps in seconds."""
    for start, stop in _spans(samples):
        yield np.arange(start, stop) / RATE_HZ


def shaft_speed(samples: int) -> Iterator[Floats]:
    """A slowly swinging speed in rpm."""
    for seconds in clock(samples):
        yield _tenths(1500 + 400 * np.sin(seconds / 10))
