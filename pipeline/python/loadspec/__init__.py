"""Rainflow load spectra and accelerated life tests from measured logs.

`rainflow` and `equivalent_load` count samples in memory. `count`, `spectrum`, `plan` and `fit`
are the commands of the same names. `loadspec.dask.run` is `loadspec run` on a cluster.
"""

from ._arrays import Cycles, equivalent_load, rainflow
from ._commands import count, fit, plan, spectrum
from ._errors import Error, LoadspecWarning, UsageError
from ._native import __version__
from ._results import Result, Table

__all__ = [
    "Cycles",
    "Error",
    "LoadspecWarning",
    "Result",
    "Table",
    "UsageError",
    "__version__",
    "count",
    "equivalent_load",
    "fit",
    "plan",
    "rainflow",
    "spectrum",
]
