"""How every kernel is compiled: without the GIL, and cached on disk."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Kernel = Callable[..., Any]

# `_ReadyCache` reaches into numba, so it serves only in the versions on which the tests have passed.
_TRIED = {(0, 68)}


class _ReadyCache(FunctionCache):
    """Loads compiled code without numba's compiler, whose import would be a tenth of a short job."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def kernel(**options: Any) -> Callable[[Kernel], Kernel]:
    """`numba.njit` with femstim's defaults."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Kernel) -> Kernel:
        compiled = numba.njit(**options)(function)
        try:
            if numba.version_info.short in _TRIED:
                compiled._cache = _ReadyCache(function)
            elif compiled is not function:  # as it is with NUMBA_DISABLE_JIT
                compiled.enable_caching()
        except RuntimeError:  # no folder is writable: the same code, compiled in every run
            pass
        return compiled

    return compile_lazily


# For a kernel that makes no array. It then counts no references, for which threads would wait on each other.
inner_kernel = kernel(_nrt=False)
