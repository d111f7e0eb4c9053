"""What the compiled trials share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A trial's answers are cell numbers in row order, or this.
NO_CELL = -1


def exact(function: _Function) -> _Function:
    """Rounds as NumPy does, so that ties break the same way."""
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))


def vectorised(function: _Function) -> _Function:
    """Free to reorder sums, without which their loops cannot use vector instructions."""
    compiler = numba.njit(cache=True, error_model="numpy", fastmath=True, forceinline=True)
    return cast(_Function, compiler(function))


@exact
def rounded(chance: float) -> float:
    """As the learners round a chance for their tickets."""
    return np.float64(np.float32(chance))
