"""All that a function uses: its code, its constants, and the same for each function it calls.

Numba freezes these into the machine code, but watches only the file that defines the function.
The `fingerprint` covers them all, and no comment or unused line. It needs no source file, so it
serves in a notebook too.
"""

import builtins
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from dis import opmap
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Numba has its own versions of these packages' functions.
_KNOWN = {*sys.stdlib_module_names, "numba", "numpy", "scipy"}
_LOAD_GLOBAL = opmap["LOAD_GLOBAL"]

# The kernel's own functions do not change while it runs. A user's may.
_settled: dict[FunctionType, str] = {}


def is_own(function: Callable[..., Any]) -> bool:
    return str(function.__module__).startswith("sedlink.")


def source_of(value: object) -> FunctionType | None:
    """The Python function behind a value, if it is one that has to be compiled."""
    value = getattr(value, "py_func", value) if callable(value) else value
    if not isinstance(value, FunctionType) or "intrinsic" in vars(value):
        return None
    return None if _is_known(value.__module__) else value


def fingerprint(function: FunctionType) -> str:
    return _fingerprint(function, {})


def describe(value: object) -> str:
    """Text that differs wherever these functions and constants do."""
    return _describe(value, {})


def functions_of(function: FunctionType) -> list[FunctionType]:
    """It, and the user's other functions that it reaches."""
    seen: dict[FunctionType, str] = {}
    _fingerprint(function, seen)
    return [each for each in seen if not is_own(each)]


def copy(function: FunctionType, made: dict[Any, Any], convert: Callable[[Any], Any]) -> Any:
    """A copy of a function that later edits leave alone, with `convert` applied to all it uses.

    It enters `made` before that, so that a function may call itself.
    """
    code, namespace = function.__code__, {"__builtins__": builtins, "__name__": __name__}
    cells = {name: CellType() for name in code.co_freevars}
    twin = FunctionType(code, namespace, None, function.__defaults__, tuple(cells.values()))
    twin.__kwdefaults__ = function.__kwdefaults__
    # A module of ours, since machine code imports the one that it names when it is loaded.
    twin.__module__ = __name__
    vars(twin).update(jit_options=vars(function).get("jit_options", {}))
    made[function] = twin

    def converted(value: Any) -> Any:
        if not isinstance(value, _Members):
            return convert(value)
        module = ModuleType(f"{value.module} as {function.__name__} uses it")
        vars(module).update({name: converted(member) for name, member in value.items()})
        return module

    for name, value in _uses(function):
        if name in cells:
            cells[name].cell_contents = converted(value)
        else:
            namespace[name] = converted(value)
    return twin


class _Members(dict[str, Any]):
    """The part of a module that a function may use."""

    module: str


def _is_known(module: str | None) -> bool:
    return str(module).partition(".")[0] in _KNOWN


def _uses(function: FunctionType) -> Iterator[tuple[str, Any]]:
    codes = list(_nested(function.__code__))
    attributes = sorted({name for code in codes for name in code.co_names})

    def narrowed(value: Any, within: tuple[ModuleType, ...] = ()) -> Any:
        if not isinstance(value, ModuleType) or _is_known(value.__name__):
            return value
        members = _Members()
        members.module = value.__name__
        for name in attributes if value not in within else ():
            if name in vars(value):
                members[name] = narrowed(vars(value)[name], (*within, value))
        return members

    for name in sorted({name for code in codes for name in _globals_of(code)}):
        if name in function.__globals__:
            yield name, narrowed(function.__globals__[name])
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        yield name, narrowed(cell.cell_contents)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _globals_of(code: CodeType) -> tuple[str, ...]:
    """As `dis` would find them, but in a twentieth of the time: this runs on every start."""
    if len(code.co_names) > 127:  # An index then takes two instructions.
        return code.co_names
    pairs = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    return tuple(code.co_names[index >> 1] for kind, index in pairs if kind == _LOAD_GLOBAL)


def _fingerprint(function: FunctionType, seen: dict[FunctionType, str]) -> str:
    if found := _settled.get(function) or seen.get(function):
        return found
    seen[function] = function.__name__  # for a function that calls itself
    parts = function.__code__, function.__defaults__, function.__kwdefaults__, [*_uses(function)]
    text = _describe((parts, vars(function).get("jit_options", {})), seen)
    seen[function] = hashlib.sha256(text.encode()).hexdigest()[:20]
    if is_own(function) and function.__closure__ is None:
        _settled[function] = seen[function]
    return seen[function]


def _describe(value: Any, seen: dict[FunctionType, str]) -> str:
    if value is None or isinstance(value, str | bytes | int | float | complex | np.number):
        return repr(value)
    if isinstance(value, tuple | list):
        members = ",".join([_describe(each, seen) for each in value])
        return f"{getattr(value, '_fields', '')}({members})"
    if isinstance(value, dict):
        return _describe([*value.items()], seen)
    if isinstance(value, set | frozenset):
        return repr(sorted(_describe(each, seen) for each in value))
    if function := source_of(value):
        return _fingerprint(function, seen)
    if isinstance(value, CodeType):
        names = value.co_name, value.co_argcount, value.co_names, value.co_freevars
        return _describe((names, value.co_code, value.co_exceptiontable, value.co_consts), seen)
    if isinstance(value, np.ndarray):
        content = hashlib.sha256(value.tobytes()).hexdigest()
        return f"{_describe(value.dtype, seen)}{value.shape}{content}"
    if isinstance(value, np.dtype):
        return repr(value.descr)
    if isinstance(value, type):  # A NamedTuple's fields and defaults, and an Enum's values.
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        values = {name: each.value for name, each in getattr(value, "__members__", {}).items()}
        return _describe((value.__name__, fields, values), seen)
    if isinstance(name := getattr(value, "__name__", None), str):
        return f"{getattr(value, '__module__', '')}.{name}"
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except Exception:  # Numba will refuse it, and say why.
        return type(value).__name__
