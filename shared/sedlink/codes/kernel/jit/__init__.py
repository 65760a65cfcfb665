"""How the kernel runs: as plain Python at first, and as machine code once that pays.

The decorators here mark what Python calls (the entries) and how the steps beneath are compiled.

| module | job |
|---|---|
| `tiers` | picks plain or compiled for each call, and says when to compile |
| `unit` | one function for one tuple of argument types, from the cache or the compiler |
| `snapshot` | finds all that a function uses, and names it by a fingerprint |
| `compiler` | drives Numba |
| `guards` | turns a user's crash or endless loop into an error |
| `workers` | compiles in other processes |
| `cache` | keeps the machine code between runs |
| `notices` | tells the user |

Both tiers must give the same bits, since a run changes over between any two calls. So kernel code
never divides a Python float by 0, adds two NumPy bools, or computes in a narrow type by accident.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from sedlink.codes.kernel.jit import snapshot
from sedlink.codes.kernel.jit.compiler import Style
from sedlink.codes.kernel.jit.tiers import Entry, address_of, call_rule

__all__ = [
    "address_of",
    "call_rule",
    "entry",
    "expanded",
    "hot_entry",
    "inlined",
    "rule",
    "specialised",
    "step",
    "struct",
    "tick_entry",
    "without",
]

Function = TypeVar("Function", bound=Callable[..., Any])


def entry(function: Function) -> Function:
    """A function that Python calls. Compiled, it releases the GIL."""
    return cast(Function, Entry(function, Style.ALLOCATING).caller())


def hot_entry(function: Function) -> Function:
    """An `entry` without Numba's runtime: it counts no references and cannot allocate.

    If it reaches the rule, its first parameter must be `code`. A long plain call is then given up
    and made again in machine code, so all that it changes must be in its arguments' arrays.
    """
    return cast(Function, Entry(function, Style.HOT).caller())


def tick_entry(function: Function) -> Function:
    """A short `hot_entry` whose first call fixes its argument types. Later calls are not checked.

    Working out the types of its nested tuples would cost several times a tick's real work.
    """
    return cast(Function, Entry(function, Style.HOT, ticks=True).caller())


def rule(function: Function) -> Function:
    """Marks a partition rule. The kernel calls it by its address, so each compiles alone."""
    return function


def step(function: Function) -> Function:
    """Marks a function that compiled code calls. It cannot allocate."""
    return function


def inlined(function: Function) -> Function:
    """A `step` with one caller, or so short that a call would cost more than its body."""
    vars(function)["jit_options"] = {"forceinline": True}
    return function


def specialised(function: Function) -> Function:
    """An `inlined` loop over a belief's sets, with a leaner copy for when they have no states."""
    body = inlined(function)

    def either(belief: Any, *arguments: object) -> None:
        if belief.shares.shape[2] == 0:
            body(belief, *arguments)  # here the compiler drops all that concerns `shares`
            return
        body(belief, *arguments)

    return cast(Function, inlined(either))


def expanded(function: Function) -> Function:
    """A `step` pasted into its callers, because Numba cannot return a tuple that holds records."""
    vars(function)["jit_options"] = {"inline": "always"}
    return function


def struct(**fields: type) -> np.dtype[Any]:
    """A dtype whose fields read as attributes, for rules of 0.2.0. New code has `Record`."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def without(function: Function, name: str, *steps: Callable[..., Any]) -> Function:
    """A copy of an entry's function for calls that never reach these steps. It compiles sooner."""
    made: dict[Any, Any] = {each: _unreachable(each.__annotations__["return"]) for each in steps}

    def convert(value: Any) -> Any:
        if not (source := snapshot.source_of(value)):
            return value
        return made.get(source) or snapshot.copy(source, made, convert)

    copy = convert(function)
    copy.__module__, copy.__name__, copy.__qualname__ = function.__module__, name, name
    return cast(Function, copy)


def _unreachable(kind: type | None) -> Callable[..., Any]:
    result = kind and kind()

    def unreachable(*arguments: object) -> Any:
        if float(len(arguments)):  # Were it plainly so, Numba would drop the result's type.
            raise AssertionError("this entry was compiled without a step that it needs")
        return result

    return inlined(unreachable)
