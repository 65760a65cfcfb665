"""Which tier runs a call: plain Python, or machine code.

An entry that is not in the cache runs as plain Python. Once that has taken `PAYS_AFTER_S` in all,
the workers compile what has been called, and each entry changes over when its code comes back.
`SEDLINK_COMPILE` can ask for `first`, which compiles before any call, or for `never`.
"""

import atexit
import ctypes
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from time import monotonic
from typing import Any

import numpy as np

from sedlink.codes.kernel.jit import compiler, snapshot
from sedlink.codes.kernel.jit.compiler import Kinds, Style
from sedlink.codes.kernel.jit.notices import say, waiting_for
from sedlink.codes.kernel.jit.unit import Unit
from sedlink.codes.kernel.jit.workers import WORKERS
from sedlink.errors import InputError
from sedlink.model.notation import plain

MODES = "background", "first", "never"
PAYS_AFTER_S = 1.0
# A batch, or a tick, that takes plain Python longer than this is better off waiting.
LONGEST_BATCH_S, LONGEST_TICK_S = 0.25, 2.0


class _TooSlowError(Exception):
    pass


class _Call(threading.local):
    """How this thread's calls go."""

    deadline = float("inf")
    batch = patient = False


_mode = ""
_call = _Call()
_entries: list["Entry"] = []
_wanted: set[Unit] = set()
_plain_s = 0.0
# By the address of their cells, and by their fingerprints.
_rules: dict[int | str, "_Rule"] = {}
_plain_rules: set[int] = set()
# Numba compiles on one thread at a time, so a second would only keep units from the workers.
_finishing, _linking = threading.Lock(), threading.Lock()


def _unlock() -> None:
    global _finishing, _linking
    _finishing, _linking = threading.Lock(), threading.Lock()


os.register_at_fork(after_in_child=_unlock)


def mode() -> str:
    if not _mode:
        set_mode(os.environ.get("SEDLINK_COMPILE") or "background")
    return _mode


def set_mode(name: str) -> None:
    """It holds from each entry's next call."""
    global _mode
    if name not in MODES:
        raise InputError(f"SEDLINK_COMPILE must be one of {', '.join(MODES)}, not {name!r}")
    _mode = "never" if compiler.is_disabled() else name
    for each in _entries:
        each.native = None


@contextmanager
def patiently() -> Iterator[None]:
    """This thread's calls wait for their machine code, for it knows that much work is coming."""
    _call.patient = True
    try:
        yield
    finally:
        _call.patient = False


def missing() -> list[Unit]:
    """What has been called, and is not compiled yet. What has cost most time comes first."""
    return sorted((unit for unit in list(_wanted) if unit.missing), key=lambda unit: -unit.plain_s)


@atexit.register
def _remember_the_cost() -> None:
    for unit in missing() if _plain_s >= PAYS_AFTER_S else ():
        unit.keep_plain_s()


def hurry() -> None:
    """Compile in the background from now on."""
    global _plain_s
    _plain_s = max(_plain_s, PAYS_AFTER_S)
    if units := missing():
        say("compiling the kernel in the background; it runs slowly until then, this once")
        WORKERS.submit(units)


def finish(units: Sequence[Unit], what: str = "the kernel") -> None:
    """Compile these now. The workers take a share."""
    if units := [unit for unit in units if not unit.load()]:
        with _finishing, waiting_for(what):
            if mode() == "background":
                WORKERS.submit(units[1:])
            for unit in [unit for unit in units if not unit.build(wait=False)]:
                unit.build()


class Entry:
    def __init__(self, function: Any, style: Style, *, ticks: bool = False) -> None:
        self.function, self.style, self.ticks = function, style, ticks
        self.native: Callable[..., Any] | None = None
        self._takes_code = function.__code__.co_varnames[:1] == ("code",)
        self._units: dict[Kinds, Unit] = {}
        self._dispatcher: Any = None
        _entries.append(self)

    def caller(self) -> Callable[..., Any]:
        """A closure, since that is quicker to call than an object."""
        takes_code = self._takes_code

        @wraps(self.function)
        def call(*arguments: Any) -> Any:
            native = self.native
            if native is None or (
                _plain_rules and takes_code and arguments[0].constants.rule in _plain_rules
            ):
                return self._choose(*arguments)
            return native(*arguments)

        vars(call)["py_func"] = self.function
        return call

    def _choose(self, *arguments: Any) -> Any:
        if mode() == "never":
            return _plainly(self.function, arguments)
        unit = self._unit_for(arguments)
        rule = _rules.get(arguments[0].constants.rule) if self._takes_code else None
        units = [unit, rule.unit] if rule else [unit]
        lacking = [each for each in units if not each.load()]
        waits = mode() == "first" or _call.patient or any(each.urgent for each in lacking)
        if lacking and not waits:
            try:
                return self._run_plainly(arguments, lacking)
            except _TooSlowError:
                pass
        finish(lacking)
        if rule:
            rule.connect()
        self._adopt(unit)
        return unit.compiled.entry_point(*arguments)

    def _unit_for(self, arguments: tuple[Any, ...]) -> Unit:
        fixed = self.ticks and self._units
        kinds = next(iter(self._units)) if fixed else compiler.kinds_of(arguments)
        if kinds not in self._units:
            _wanted.add(self._units.setdefault(kinds, Unit(self.function, kinds, self.style)))
        return self._units[kinds]

    def _adopt(self, unit: Unit) -> None:
        if self.ticks:
            self.native = unit.compiled.entry_point
            return
        dispatcher = self._dispatcher or compiler.dispatcher_of(self.function, self._choose)
        if unit.kinds not in dispatcher.overloads:
            dispatcher.add_overload(unit.compiled)
        self.native = self._dispatcher = dispatcher

    def _run_plainly(self, arguments: tuple[Any, ...], lacking: list[Unit]) -> Any:
        global _plain_s
        batch, began = self._takes_code and not self.ticks, monotonic()
        saved = [(array, array.copy()) for array in _arrays(arguments)] if batch else []
        _call.batch, _call.deadline = batch, began + (LONGEST_BATCH_S if batch else LONGEST_TICK_S)
        try:
            result = _plainly(self.function, arguments)
        except _TooSlowError:
            for array, before in saved:
                array[...] = before
            for unit in lacking:
                unit.urgent = True
            raise
        finally:
            _call.deadline = _Call.deadline
        took_s = monotonic() - began
        for unit in lacking:
            unit.plain_s += took_s
            unit.urgent |= took_s > LONGEST_TICK_S
        _plain_s += took_s
        if _plain_s >= PAYS_AFTER_S:
            hurry()
        return result


def _plainly(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Like machine code, it gives no warnings, and returns Python's own numbers."""
    with np.errstate(all="ignore"):
        result = function(*arguments)
    return tuple(map(plain, result)) if isinstance(result, tuple) else plain(result)


def _arrays(value: Any) -> Iterator[Any]:
    """Those among nested tuples that a call could change. A record is a view of one."""
    if isinstance(value, tuple):
        for each in value:
            yield from _arrays(each)
    elif isinstance(value, np.ndarray | np.void) and value.flags.writeable:
        yield value.base if isinstance(value, np.void) else value


class _Rule:
    """Beliefs hold the address of its cell, and that comes to hold its machine code's."""

    def __init__(self, function: Any, arguments: tuple[Any, ...], style: Style) -> None:
        self.function, self._cell = function, ctypes.c_void_p()
        self.address = ctypes.addressof(self._cell)
        self.unit = Unit(function, compiler.kinds_of(arguments), style)
        _plain_rules.add(self.address)
        _rules[self.address] = self

    def connect(self) -> None:
        if not self._cell.value:
            self._cell.value = compiler.address_of(self.unit.compiled)
            _plain_rules.discard(self.address)


def address_of(function: Any, *arguments: object, checked: str = "") -> int:
    """What `call_rule` takes, for a rule that will get arguments like these.

    `checked` names a user's rule. That is compiled at once, so that its mistakes show now, and so
    that it cannot give other bits as plain Python.
    """
    key = snapshot.fingerprint(function)
    with _linking:
        if key not in _rules:
            _rules[key] = _Rule(function, arguments, Style.CHECKED if checked else Style.HOT)
    rule = _rules[key]
    if mode() != "never":
        if checked:
            finish([rule.unit], checked)
        _wanted.add(rule.unit)
        if rule.unit.load():
            rule.connect()
    return rule.address


def call_rule(address: int, code: Any, belief: Any, tick: int) -> None:
    """As plain Python, this is also where a long call looks at the clock."""
    rule = _rules[address]
    if monotonic() > _call.deadline:
        if _call.batch:
            raise _TooSlowError
        finish([rule.unit])
    compiled = _mode != "never" and rule.unit.load()
    (rule.unit.compiled.entry_point if compiled else rule.function)(code, belief, tick)


vars(call_rule)["intrinsic"] = compiler.call_through
