"""The one set of numba options, and the cache of compiled code."""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import lower_builtin, register_jitable, type_callable

F = TypeVar("F", bound=Callable[..., Any])
_FILES = sorted(Path(__file__).parent.rglob("*.py"))
SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in _FILES)).hexdigest()
# Neither `nnan` nor `ninf` is ever set, so infinities keep their meaning.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
FUSED = {"contract"}
REORDERED = {"contract", "reassoc", "nsz"}


def _new_cache(function: Callable[..., Any]) -> Any:
    """numba's cache for `function`, changed in two ways. This relies on numba's private names."""
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):
        """A file that is damaged, or that finds no room, costs only the time to compile."""

        def load_overload(self, *arguments: Any) -> Any:
            try:
                return super().load_overload(*arguments)
            except Exception:  # Unpickling a damaged file can raise anything.
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    # A kernel holds the code of those it calls, but numba watches only the kernel's own file. So
    # the version, which is checked before anything is unpickled, covers every file in this folder.
    cache: Any = Cache(function)
    cache._cache_file._version += SOURCES
    return cache


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects. Searching them for garbage adds a seventh to it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep its code on disk."""
    compiled: Any = numba.njit(function, nogil=True, fastmath=FUSED, **OPTIONS)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    with suppress(Exception):  # No folder is writable, or numba has changed: compile every time.
        compiled.compile = _no_collection()(compiled.compile)
        compiled._cache = _new_cache(function)
    return cast(F, compiled)


def _for_kernels(**options: Any) -> Callable[[F], F]:
    """These get no entry point for Python, which would take longer to compile than their bodies."""
    return cast(Callable[[F], F], register_jitable(**OPTIONS, **options))


helper = _for_kernels(fastmath=FUSED)  # A function that only kernels call.
inlined = _for_kernels(fastmath=FUSED, forceinline=True)  # One for use inside a vectorised loop.
reassociating = _for_kernels(fastmath=REORDERED)  # One that may reorder a sum, to vectorise it.


def inline_source(function: F) -> F:
    """A helper whose source is copied into its caller.

    numba optimises a function once for itself and again within each caller, at every depth. So
    one with a single caller, or a thin layer over large kernels, compiles sooner this way.
    """
    return cast(F, numba.njit(function, inline="always"))


def by_type(kernels: dict[type, Any]) -> Callable[[Any, Any, Any], Any]:
    """One name for several kernels of three arguments, of which the first one's class chooses.

    In compiled code the choice is made while compiling, so only the chosen kernel is compiled.
    """

    def call(first: Any, second: Any, third: Any) -> Any:
        return kernels[type(first)](first, second, third)

    def chosen(first: Any) -> Any:
        return numba.typeof(kernels[first.instance_class])

    @type_callable(call)
    def _signature(context: Any) -> Any:
        return lambda a, b, c: context.resolve_function_type(chosen(a), (a, b, c), {})

    @lower_builtin(call, numba.types.VarArg(numba.types.Any))
    def _code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_function(chosen(signature.args[0]), signature)(builder, arguments)

    return call
