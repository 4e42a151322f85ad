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
GEARS = 6
FLIGHT_SECONDS = 3600


def _spans(samples: int) -> Iterator[tuple[int, int]]:
    for start in range(0, samples, BLOCK):
        yield start, min(start + BLOCK, samples)


def _tenths(values: Floats) -> Floats:
    # Dividing gives the very float that the printed decimal parses to; adding 0 clears -0.
    return np.rint(values * 10) / 10 + 0.0


def white(samples: int, seed: int = 1) -> Iterator[Floats]:
    """Gaussian noise, in which two samples of three are reversals."""
    rng = np.random.default_rng(seed)
    for start, stop in _spans(samples):
        yield rng.normal(0, 100, stop - start)


def low_passed(samples: int, seed: int = 1) -> Iterator[Floats]:
    """Gaussian noise through a fourth-order Butterworth filter at 50 Hz."""
    sections = butter(4, 50, fs=RATE_HZ, output="sos")
    state = np.zeros((len(sections), 2))
    for noise in white(samples, seed):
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


def rig(samples: int) -> Iterator[Floats]:
    """A rig's 25 Hz sine in steps of 0.1, so that every cycle ties with the next."""
    for start, stop in _spans(samples):
        yield _tenths(150 * np.sin(np.arange(start, stop) % 40 * (2 * np.pi / 40)))


def clock(samples: int) -> Iterator[Floats]:
    """Time stamps in seconds."""
    for start, stop in _spans(samples):
        yield np.arange(start, stop) / RATE_HZ


def shaft_speed(samples: int) -> Iterator[Floats]:
    """A slowly swinging speed in rpm."""
    for seconds in clock(samples):
        yield _tenths(1500 + 400 * np.sin(seconds / 10))


def gear(samples: int) -> Iterator[NDArray[np.int64]]:
    """Gears from 1 to `GEARS`, shifted up and down in turn about every 2,000 samples."""
    shifts = np.cumsum(np.random.default_rng(3).integers(1000, 3000, samples // 1000 + 1))
    for start, stop in _spans(samples):
        done = np.searchsorted(shifts, np.arange(start, stop))
        yield GEARS - np.abs(done % (2 * GEARS - 2) - (GEARS - 1))


def _flights(samples: int, seed: int, shape: dict[float, float], noise: float) -> Iterator[Floats]:
    """`shape` maps shares of a flight to values. A short log holds one hurried flight."""
    period = min(samples / RATE_HZ, FLIGHT_SECONDS)
    rng = np.random.default_rng(seed)
    for seconds in clock(samples):
        smooth = np.interp(seconds / period % 1, list(shape), list(shape.values()))
        yield _tenths(np.abs(smooth + rng.normal(0, noise, len(seconds))))


def altitude(samples: int) -> Iterator[Floats]:
    """Feet, through taxiing, climb, cruise, descent and taxiing again."""
    return _flights(samples, 4, {0.1: 400, 0.3: 9000, 0.7: 9000, 0.9: 400}, noise=3)


def airspeed(samples: int) -> Iterator[Floats]:
    """Knots, on the flights of `altitude`."""
    shape = {0.08: 10.0, 0.1: 80, 0.3: 170, 0.7: 170, 0.9: 70, 0.92: 10}
    return _flights(samples, 5, shape, noise=0.5)


def deflection(samples: int) -> Iterator[Floats]:
    """A control surface's angle in degrees."""
    for block in low_passed(samples, seed=6):
        yield block / 8
