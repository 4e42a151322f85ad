from typing import Any

import numpy as np
from numpy.typing import NDArray

__version__: str

def rainflow(
    samples: NDArray[Any],
    threads: int,
    range: NDArray[np.float64],
    mean: NDArray[np.float64],
    weight: NDArray[np.float64],
) -> int: ...
def equivalent_load(samples: NDArray[Any], threads: int, exponent: float) -> float | None: ...
