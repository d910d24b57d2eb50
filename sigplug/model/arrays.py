"""Names for the array types that the model uses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Filter = Callable[[Floats], Any]
"""Gives a linear filter's complex response at frequencies in Hz. It must pickle."""
