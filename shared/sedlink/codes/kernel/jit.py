"""How the kernel is compiled and where the result is kept."""

import hashlib
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_CODES = Path(__file__).parent.parent


def _cache_folder() -> Path:
    """A folder named for all compiled sources.

    Numba watches only the file that defines a cached function, so by itself it would keep
    running old code after an edit to a step in another file.
    """
    sources = sorted([*_CODES.glob("kernel/*.py"), *_CODES.glob("exact/*.py")])
    version = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    if numba.config.CACHE_DIR:
        root = Path(numba.config.CACHE_DIR)
    elif os.access(_CODES, os.W_OK):
        root = _CODES / "__pycache__"
    else:
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sedlink"
    return root / f"kernel-{version}"


CACHE_FOLDER = _cache_folder()


def _cached(function: Function, **options: bool) -> Function:
    # Numba reads the folder while it decorates, so the user's own functions are not affected.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        compile_ = numba.njit(
            cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )
        return cast(Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = usual


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL."""
    return _cached(function)


def hot_entry(function: Function) -> Function:
    """An `entry` without Numba's runtime: it counts no references and cannot allocate."""
    return _cached(function, _nrt=False)


def tick_entry(function: Function) -> Function:
    """A `hot_entry` whose first call fixes its argument types. Later calls are not checked.

    Working out the types of its nested tuples would cost several times a tick's real work.
    """
    dispatcher: Any = hot_entry(function)
    if numba.config.DISABLE_JIT:
        return function
    compiled = None

    @wraps(function)
    def call(*arguments: object) -> object:
        nonlocal compiled
        compiled = compiled or dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def record_dtype(fields: np.dtype[Any]) -> np.dtype[Any]:
    """A dtype whose fields the kernel can read as attributes, also with the JIT off.

    That is slow in Python, so code outside the kernel uses subscripts.
    """
    return np.dtype((np.record, fields)) if numba.config.DISABLE_JIT else fields


_INNER = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def step(function: Function) -> Function:
    """Let compiled code call a function that cannot allocate. From Python it runs as Python."""
    return cast(Function, register_jitable(**_INNER)(function))


def inlined(function: Function) -> Function:
    """A `step` with one caller, or so short that a call would cost more than its body."""
    return cast(Function, register_jitable(**_INNER, forceinline=True)(function))


def expanded(function: Function) -> Function:
    """A `step` pasted into its callers, because Numba cannot return a tuple that holds records."""
    return cast(Function, register_jitable(**_INNER, inline="always")(function))
