"""Turns a grid into its points. Every point is checked before any is run."""

import difflib
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from sedlink.errors import InputError, prefixed
from sedlink.lab.result import AXES, STATED, likeness
from sedlink.lab.round_off import as_meant
from sedlink.lab.sweeps.point import Point
from sedlink.lab.sweeps.ranges import MAX_POINTS, write_out
from sedlink.lab.sweeps.until import TARGETS, Until, parse_count
from sedlink.model.channel import Channel, normalise_channel
from sedlink.model.spec import Spec, validated
from sedlink.model.text import quote

CHANNELS = ("channel", "true_channel", "feedback_channel", "true_feedback_channel")
# TOML has no null, so these take the word "none".
OPTIONAL = ("frame_bits", "stop", "merge_below", "feedback_channel", "feedback_symbols", *STATED)

Grid = Mapping[str, object]


def expand(
    grids: Grid | Spec | Sequence[Grid | Spec], **targets: object
) -> list[tuple[Point, Until]]:
    """Each point, and when it ends: at `targets`, but for those that its grid sets itself.

    The last field varies fastest. A point that is named twice is kept once, with its last targets.
    """
    listed: Any = grids if isinstance(grids, list | tuple) else [grids]
    listed = [dict(grid) if isinstance(grid, Spec) else grid for grid in listed]
    if not listed or not all(isinstance(grid, Mapping) for grid in listed):
        raise InputError('grid: give fields and their values, as in {"frame_bits": [16, 64]}')
    axes = [_axes(grid) for grid in listed]
    size = sum(math.prod(map(len, values.values())) for values in axes)
    if size > MAX_POINTS:
        raise InputError(f"the grid has {size:,} points; split it into sweeps of {MAX_POINTS:,}")
    points: dict[str, tuple[Point, Until]] = {}
    for grid, values in zip(listed, axes, strict=True):
        until = Until.parse(*(grid.get(name, targets.get(name)) for name in TARGETS))
        points |= {likeness(point.settings): (point, until) for point in _points(values)}
    return list(points.values())


def check_names(names: Iterable[object], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name).lower(), known, n=1)
            remedy = f"did you mean {close[0]}?" if close else f"there are {', '.join(known)}"
            raise InputError(f"{quote(name)}: unknown field; {remedy}")


def values_of(name: str, given: Any) -> Sequence[Any]:
    """The values along one axis. Rows of numbers are one channel, and a row is one trace."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        return [given]
    if hasattr(given, "model_fields_set") or hasattr(given, "transition_matrix"):
        return [given]
    if name == "true_arrivals" and _is_matrix_row(given := list(given)) and given:
        return [given]
    values = list(itertools.islice(given, MAX_POINTS + 1))
    if not values:
        raise InputError(f"{name}: the list is empty; give at least one value")
    return [values] if name in CHANNELS and _is_matrix_row(values[0]) else values


def range_of(name: str, value: Any) -> Sequence[Any]:
    """The values of a range, or else just this one."""
    with prefixed(f"{name}:"):
        return write_out(value) if isinstance(value, str) else [value]


def _is_matrix_row(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and all(isinstance(v, Real) for v in value)


def _axes(grid: Any) -> dict[str, Sequence[Any]]:
    check_names(grid, (*AXES, *TARGETS))
    return {
        name: [value for item in values_of(name, given) for value in range_of(name, item)]
        for name, given in grid.items()
        if name in AXES
    }


def _points(axes: Mapping[str, Sequence[Any]]) -> Iterator[Point]:
    for values in itertools.product(*axes.values()):
        fields = {
            name: None if name in OPTIONAL and _says_none(value) else as_meant(value)
            for name, value in zip(axes, values, strict=True)
        }
        try:
            yield make_point(**fields)
        except InputError as error:
            varied = [f"{name}={quote(fields[name])}" for name in axes if len(axes[name]) > 1]
            raise InputError(f"{error} (at {', '.join(varied)})" if varied else error) from None


def _says_none(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() in ("none", "null")


def make_point(seed: object = 0, continuous: object = False, **fields: Any) -> Point:
    """From the spec's fields, and those that say what it is up against."""
    world = {name: fields.pop(name, None) for name in STATED}
    spec = validated(Spec, fields)
    # A row holds a channel's form, and not the channel.
    world |= {name: normalise_channel(it) for name, it in world.items() if isinstance(it, Channel)}
    return Point.of(spec, seed=parse_count("seed", seed, least=0), continuous=continuous, **world)
