"""numba for PSAA's loops, whose sums may be reordered so that they run in vector registers.

numba's cache notices a change only in the file of the outermost kernel. After editing a part that
lives in another file, delete this package's `__pycache__`.
"""

from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Places: TypeAlias = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., object])


def vector_kernel(function: F) -> F:
    compiler = numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
    return cast(F, compiler(function))
