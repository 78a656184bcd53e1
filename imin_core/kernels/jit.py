"""How kernels are compiled, and cached on disk without ever running stale code."""

import hashlib
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import BaseFileLock, FileLock, Timeout
from llvmlite import ir
from numba.core import caching, cgutils, event
from numba.extending import intrinsic
from numpy.typing import NDArray
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

Ids = NDArray[np.uint32]  # Unsigned, so that indexing with them needs no check for negatives.
Counts = NDArray[np.int64]
Reals = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Numba turns a mix of signed and unsigned 64-bit numbers into floats, so kernels cast.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], Any], np.uint64)

# Without the runtime a kernel cannot allocate, and so pays for no reference counts.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

WAITING = "imin:waiting"  # The event of waiting for another process to compile a kernel.
takes_turns = True  # Whether other processes wait for a kernel that this one is compiling.


@cache
def cache_folder() -> Path | None:
    """A folder for this exact kernel code, or None if none can be written.

    Numba checks only the file of the function that it loads, not those of its callees.
    """
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    base = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("imin") / "kernels")
    folder = base / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """Every install of the same kernels shares their machine code, wherever it lies."""

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def ensure_cache_path(self) -> None:
        """Numba would write a file to try the folder, and refuse the kernel on a full disk."""


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """It only saves time, so a file that cannot be read or written counts as a missing one."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            # Two processes that add signatures to one index can swap their machine code.
            with FileLock(Path(self.cache_path, f"{self._impl.filename_base}-index.lock")):
                super().save_overload(signature, compiled)
        except OSError:
            self._forget()  # The index may already name the file that is not there.

    def _forget(self) -> None:
        for file in Path(self.cache_path).glob(f"{self._impl.filename_base}.*"):
            with suppress(OSError):
                file.unlink()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    folder = cache_folder()
    if folder is not None and not numba.config.DISABLE_JIT:
        users_locators = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
        try:
            dispatcher._cache = _Cache(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = users_locators
        _compile_in_turns(dispatcher, folder / f"{function.__name__}.lock")
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers."""
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def _compile_in_turns(dispatcher: Any, lock: Path) -> None:
    """Of several processes that need a kernel, one compiles it and the others load it."""
    build = dispatcher.compile

    def locked(signature: Any) -> Any:
        with ExitStack() as turn:
            if takes_turns:
                with suppress(OSError):
                    turn.enter_context(_turn(FileLock(lock)))
            return build(signature)

    dispatcher.compile = locked


def _turn(lock: BaseFileLock) -> AbstractContextManager[object]:
    try:
        return lock.acquire(timeout=1)  # Long enough for another process to load the kernel.
    except Timeout:
        with event.trigger_event(WAITING):
            return lock.acquire()


def _prefetch(_typing: Any, array: Any, index: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        position = context.cast(builder, arguments[1], signature.args[1], numba.int64)
        address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        instruction = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        builder.call(instruction, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(array, index), generate


# Starts fetching array[index] into the processor's cache.
prefetch = cast(Callable[[NDArray[Any], Any], None], intrinsic(_prefetch))
