"""From a code's row in the catalogue to its rule, be it ours or a user's."""

import hashlib
import inspect
import linecache
import math
import pickle
import re
import warnings
from functools import lru_cache
from numbers import Real
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numba import cloudpickle

from sedlink.codes.kernel.data.layout import Belief, Code
from sedlink.codes.kernel.jit import address_of, snapshot
from sedlink.codes.kernel.rules import Tuning
from sedlink.codes.kernel.rules.own import checked
from sedlink.errors import InputError, RuleError
from sedlink.model.catalogue import CODES, SHIPPED, holder_of
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec

_MOST = 1 << 30


def tuning_of(spec: Spec, channel: Channel) -> Tuning:
    tune = getattr(holder_of(spec.code), "tuning", None)
    tuning = Tuning() if tune is None else tune(spec, channel)
    return tuning if spec.code in SHIPPED else _checked_tuning(spec.code, tuning)


def link_rule(name: str, code: Code, belief: Belief) -> int:
    """The rule's address. A user's is compiled by then, as it reads at this moment."""
    if name in SHIPPED:
        return address_of(holder_of(name).partition, code, belief, 1)
    partition = _partition_of(name)
    _warn_of_edits(name, partition)
    try:
        return address_of(checked(partition), code, belief, 1, checked=f"the rule of code {name}")
    except InputError:
        raise
    except Exception as error:
        raise RuleError(f"code {name} does not compile: {_cause(error, partition)}") from None


def version_of(spec: Spec) -> str | None:
    """Changes with a user's rule, all that it calls, and its tuning. None for our own codes."""
    if spec.code in SHIPPED or CODES[spec.code].rule is None:
        return None
    parts = _partition_of(spec.code), tuning_of(spec, spec.dmc), CODES[spec.code].buffers
    _warn_of_edits(spec.code, parts[0])
    return "r" + hashlib.sha256(snapshot.describe(parts).encode()).hexdigest()[:12]


class PackedCode(NamedTuple):
    """A user's code as it reads now, for a process that may lack it or hold an older one."""

    name: str
    identity: str
    row: bytes

    @classmethod
    def of(cls, name: str) -> "PackedCode | None":
        if name in SHIPPED or CODES[name].rule is None:
            return None
        return _pack(name, _identity(name))

    def install(self) -> None:
        if CODES.get(self.name) is None or _identity(self.name) != self.identity:
            CODES[self.name] = pickle.loads(self.row)


def _identity(name: str) -> str:
    parts = _partition_of(name), getattr(holder_of(name), "tuning", None), CODES[name][2:]
    return snapshot.describe(parts)


@lru_cache(maxsize=8)
def _pack(name: str, identity: str) -> PackedCode:
    made: dict[Any, Any] = {}

    def by_value(value: Any) -> Any:
        function = snapshot.source_of(value)
        if function is None or snapshot.is_own(function):
            return value
        if function not in made:
            snapshot.copy(function, made, by_value).__module__ = "__main__"
        return made[function]

    tuning = getattr(holder_of(name), "tuning", None)
    rule = SimpleNamespace(partition=by_value(_partition_of(name)), tuning=by_value(tuning))
    try:
        return PackedCode(name, identity, cloudpickle.dumps(CODES[name]._replace(rule=rule)))
    except Exception as error:
        raise RuleError(f"code {name} cannot be sent to another process: {error}") from error


def _partition_of(name: str) -> FunctionType:
    holder = holder_of(name)
    partition = snapshot.source_of(getattr(holder, "partition", None))
    wanted = "a function partition(code, belief, tick)"
    if partition is None:
        raise RuleError(f"code {name} needs {wanted}, and {holder!r} has none")
    try:
        inspect.signature(partition).bind(*range(3))
    except TypeError:
        found = f"{partition.__name__}{inspect.signature(partition)}"
        raise RuleError(f"code {name} needs {wanted}, not {found}") from None
    return partition


def _checked_tuning(name: str, tuning: object) -> Tuning:
    """With the types of the defaults, since the kernel is compiled for no others."""
    if not isinstance(tuning, Tuning):
        raise RuleError(f"code {name}: tuning must return a Tuning, not {tuning!r}")
    fields: dict[str, Any] = {}
    for field, value in tuning._asdict().items():
        kind = type(Tuning._field_defaults[field])
        if kind is tuple:
            wanted = "a sequence of numbers"
            listed = isinstance(value, tuple | list | range) or np.ndim(value) == 1
            fits = listed and all(isinstance(each, Real) for each in value)
        elif kind is bool:
            wanted, fits = "True or False", isinstance(value, Real | np.bool_) and value in (0, 1)
        else:
            least, most = int(field == "sets_a_tick"), _MOST if kind is int else math.inf
            wanted = f"a whole number from {least} to {most}" if kind is int else "0 or more"
            fits = isinstance(value, Real) and least <= float(value) <= most
            fits = fits and kind(value) == value
        if not fits:
            raise RuleError(f"code {name}: Tuning.{field} must be {wanted}, not {value!r}")
        fields[field] = tuple(map(float, value)) if kind is tuple else kind(value)
    return Tuning(**fields)


def _cause(error: Exception, partition: FunctionType) -> str:
    """Numba nests a report for each function on the way. Ours is the innermost, and its line."""
    codes = [each.__code__ for each in snapshot.functions_of(partition)]
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    innermost = re.split(r"Failed in nopython mode pipeline.*\n", text)[-1].strip()
    reason = innermost.partition("\n")[0]
    if call := re.search(r">>> (\w+)(.*)", innermost):
        # A belief's type alone would fill a page.
        reason = f"{call[1]} cannot take the arguments {call[2] if len(call[2]) < 99 else 'given'}"
    calls = re.findall(r"During: .* at (.+) \((\d+)\)", text)
    places = [each for each in calls if each[0] in {code.co_filename for code in codes}]
    if not places:  # Then the reason quotes a name, such as that of a missing function.
        reason = f"a record has no field {error}" if isinstance(error, KeyError) else reason
        users = [code for code in codes if any(f"'{name}'" in reason for name in code.co_names)]
        places = [(code.co_filename, code.co_firstlineno) for code in users or codes]
    file, line = places[0]
    source = linecache.getline(file, int(line)).strip()
    return f"{reason:.300}, in {file} line {line}{source and ': '}{source}"


# When each file was last written, as of the first use of a function in it.
_written: dict[tuple[str, int], tuple[object, int]] = {}


def _warn_of_edits(name: str, partition: FunctionType) -> None:
    """Python goes on with what it has imported, which a user in a notebook may not expect."""
    latest = partition.__globals__.get(partition.__name__, partition)
    rules = [getattr(row.rule, "partition", None) for row in CODES.values()]
    if snapshot.source_of(latest) and latest is not partition and latest not in rules:
        news = f"{partition.__name__} was defined anew: call register_code again"
        warnings.warn(f"code {name} runs an old rule, for {news}", stacklevel=2)
    for function in snapshot.functions_of(partition):
        source, code = Path(function.__code__.co_filename), function.__code__
        if source.is_file():
            now = source.stat().st_mtime_ns
            if _written.setdefault((str(source), id(code)), (code, now))[1] != now:
                news = f"{source} was edited after it was imported: reload it, or start again"
                warnings.warn(f"code {name} runs an old rule, for {news}", stacklevel=2)
