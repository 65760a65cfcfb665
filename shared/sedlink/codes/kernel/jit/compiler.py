"""From a function to machine code. Only this and `guards` use Numba's internals.

By itself Numba optimises each of some hundred steps and makes machine code of it, and does so
again in every caller. We let it do that once, for the whole entry, which halves the time.
"""

import gc
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, codegen, serialize
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

from sedlink.codes.kernel.jit import guards, snapshot

# Numba's types of a call's arguments, and its result of compiling for them.
Kinds = tuple[Any, ...]
Compiled = Any

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


class Style(Enum):
    ALLOCATING = "may allocate, though its steps may not"
    HOT = "counts no references, and cannot allocate"
    CHECKED = "its steps have `guards`, and may allocate"


def is_disabled() -> bool:
    return bool(numba.config.DISABLE_JIT)


def kinds_of(arguments: tuple[object, ...]) -> Kinds:
    return tuple(map(numba.typeof, arguments))


def key_of(function: FunctionType, kinds: Kinds, style: Style) -> str:
    """Differs wherever the machine code could."""
    text = repr((snapshot.fingerprint(function), _describe(kinds), style.name, _tools()))
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@global_compiler_lock  # type: ignore[untyped-decorator]
def build(function: FunctionType, kinds: Kinds, style: Style) -> Compiled:
    checked = style is Style.CHECKED
    options = _OPTIONS | {"_nrt": style is not Style.HOT, "nogil": True, "boundscheck": checked}
    dispatcher = numba.njit(**options)(_frozen(function, checked, {}))
    with _without_collecting():
        dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    for environment in compiled._find_referenced_environments():  # `print` in a step needs its own
        compiled.library.codegen.set_env(environment.env_name, environment)
    return compiled


@global_compiler_lock  # type: ignore[untyped-decorator]
def dump(compiled: Compiled) -> bytes | None:
    """None if it points into this process's memory, as it does to a very large table."""
    return None if compiled.library.has_dynamic_globals else serialize.dumps(compiled._reduce())


@global_compiler_lock  # type: ignore[untyped-decorator]
def load(dumped: bytes) -> Compiled:
    # Numba's own cache would first import all of the compiler, which takes longer than the rest.
    rtsys.initialize(cpu_target.target_context)
    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(dumped))


def address_of(compiled: Compiled) -> int:
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def dispatcher_of(function: FunctionType, otherwise: Callable[..., Any]) -> Any:
    """Calls what `add_overload` gave it for the arguments' types, or else `otherwise`."""
    dispatcher = numba.njit(function)
    dispatcher._compile_for_args = lambda *_: otherwise
    return dispatcher


@intrinsic  # type: ignore[untyped-decorator]
def call_through(_: Any, cell: Any, code: Any, belief: Any, tick: Any) -> Any:
    """Call the compiled rule whose address is in a cell."""
    kinds, nothing = (code, belief, numba.int64), numba.types.none

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        pointer = convention.get_function_type(nothing, kinds).as_pointer()
        callee = builder.load(builder.inttoptr(values[0], pointer.as_pointer()))
        with builder.if_then(cgutils.is_null(builder, callee), likely=False):
            fault = "an entry that calls the rule must take `code` first"
            convention.return_user_exc(builder, RuntimeError, (fault,))
        lean = [_lean(context, builder, *each) for each in zip(kinds, values[1:], strict=True)]
        status, _ = convention.call_function(builder, callee, nothing, kinds, lean)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return nothing(cell, *kinds), generate


def _lean(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """With constants for all that its arrays' types tell, and with no owners.

    Arguments pass as some 200 scalars, and copying those is a good part of a short tick.
    """
    if isinstance(kind, numba.types.BaseTuple):
        parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_lean(context, builder, *each) for each in parts])
    if not (isinstance(kind, numba.types.Array) and kind.layout == "C"):
        return value
    array = context.make_array(kind)(context, builder, value)
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
    array.itemsize = context.get_constant(numba.intp, size)
    array.strides = builder.insert_value(array.strides, array.itemsize, kind.ndim - 1)
    return array._getvalue()


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The collector would take an eighth of the time, and free little."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # This ages all objects at once, in place of three passes.
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()


def _describe(kinds: Any) -> list[Any]:
    return [
        (getattr(kind, "fields", ()), _describe(kind))
        if isinstance(kind, numba.types.BaseTuple)
        else str(kind)
        for kind in kinds
    ]


@cache
def _tools() -> str:
    versions = sys.implementation.cache_tag, numba.__version__, np.__version__
    settings = [getattr(numba.config, name) for name in ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")]
    processor = cpu_target.target_context.codegen().magic_tuple()
    ours = [Path(path).read_bytes() for path in (__file__, guards.__file__)]
    return hashlib.sha256(repr((versions, settings, processor, ours)).encode()).hexdigest()


# What Numba has been told of each step, by its fingerprint and whether it is checked.
_steps: dict[tuple[str, bool], FunctionType] = {}


def _frozen(function: FunctionType, checked: bool, made: dict[Any, Any]) -> Any:
    """A snapshot for Numba, which would not notice if something in the original were replaced."""

    def convert(value: Any) -> Any:
        if not (step := snapshot.source_of(value)):
            value = value.copy() if isinstance(value, np.ndarray) else value
            return value.intrinsic if hasattr(value, "intrinsic") else value
        key = snapshot.fingerprint(step), checked
        if key not in _steps and step not in made:
            twin = _steps[key] = _frozen(step, checked, made)
            options = _OPTIONS | twin.jit_options | {"_nrt": checked, "boundscheck": checked}
            register_jitable(**options, pipeline_class=_StepCompiler)(twin)
        return _steps.get(key) or made[step]

    twin = snapshot.copy(function, made, convert)
    # Code from several processes shares one table of symbols, so a name must stand for one body.
    twin.__qualname__ = f"{snapshot.fingerprint(function)}.{function.__name__}"
    return twin


class _StepCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Unfinished(state.targetctx.codegen(), state.func_id.func_name)
        pipelines = super().define_pipelines()
        return guards.added_to(pipelines) if state.flags.boundscheck else pipelines


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A step's code, which is only ever linked into an entry's."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_Unfinished":
        return self

    def set_env(self, name: str, environment: object) -> None:
        pass
