"""How every kernel is compiled: without the GIL, and cached on disk."""

from collections.abc import Callable
from typing import Any

import numba

Kernel = Callable[..., Any]


def kernel(**options: Any) -> Callable[[Kernel], Kernel]:
    """`numba.njit` with femstim's defaults."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Kernel) -> Kernel:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no folder is writable: the same code, compiled in every run
            return numba.njit(**options)(function)

    return compile_lazily


# For a kernel that makes no array. It then counts no references, for which threads would wait on each other.
inner_kernel = kernel(_nrt=False)
