"""A trace of arrivals: ticks, gaps or timestamps, as a row or column of a table, JSON or .npy."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from sedlink.errors import InputError, prefixed
from sedlink.model.files.columns import count_in
from sedlink.model.files.content import (
    Literal,
    comment_above,
    content_of,
    is_missing,
    is_total,
    number_in,
    numbered_lines,
    split_cells,
)
from sedlink.model.files.recording import MAX_RECORDING_BYTES
from sedlink.model.text import quote, read_small_file
from sedlink.model.true_arrivals import (
    TRACE_KINDS,
    ArrivalTrace,
    TrueArrivals,
    normalise_true_arrivals,
)

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIT_NAMES = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[uµμ]s|[uµμ]secs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
}
# What a header may call a column, the surest first.
_NAMES = {
    "gaps": r"gap|inter.?arr|interval|delta|diff|wait|\b(iat|dt)\b",
    "ticks": r"tick|slot",
    "times": r"time|stamp|arriv|date|epoch|\b(t|ts)\b",
}
_CLOCK = re.compile(r"(.*?)[ T]?\b(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?([ap]m)?", re.IGNORECASE)
_DATE = re.compile(
    r"(?:[\d.,/ -]|(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*+)*+", re.IGNORECASE
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,. ']\d{3})+(?:[.,]00?)?")
_SAMPLE_LINES = 200

Row = tuple[int, list[str]]


def read_arrivals(
    path: str | os.PathLike[str], kind: str | None = None, tick: str | float | None = None
) -> TrueArrivals:
    """What `true_arrivals` takes, from a file with a trace or a law.

    `kind` is ticks, gaps or times, where the header does not say. `tick` is a tick's length: a
    number in the file's own unit, or text such as "1ms".
    """
    if kind not in (None, *TRACE_KINDS):
        raise InputError(f"kind must be one of {', '.join(TRACE_KINDS)}, not {quote(kind)}")
    data = read_small_file(Path(path).expanduser(), MAX_RECORDING_BYTES)
    with prefixed(f"{os.fspath(path)!r}:"):
        content = content_of(data)
        if isinstance(content, Mapping):
            if len(content) > 1 or "schedule" in content:
                return normalise_true_arrivals({**content, **({"tick": tick} if tick else {})})
            name, values = next(iter(content.items()), ("", []))
            if isinstance(values, list) and all(isinstance(each, str) for each in values):
                values = _numbers(list(enumerate(values, 1)), whole=tick is None)
            return _trace(name, values, kind, tick)
        if isinstance(content, np.ndarray):
            return _trace("", content, kind, tick)
        if isinstance(content, Literal):
            if len(content) > 1 and len(content[0]) > 1:
                return _trace(*_column("\n".join(map("\t".join, content)), tick), kind, tick)
            content = "\n".join([content.name, *(cell for row in content for cell in row)])
        return _trace(*_column(str(content), tick), kind, tick)


def arrivals_named(text: str, folder: Path = Path()) -> object:
    """A law as it is, or the file that `[KIND:]FILE[@TICK]` names."""
    if text.lstrip().startswith("{"):
        return text
    kind, _, rest = text.partition(":")
    kind, name = (kind.strip().lower(), rest) if kind.strip().lower() in TRACE_KINDS else ("", text)
    tick = None
    if "@" in name and not os.path.lexists(folder / name):
        name, _, tick = name.rpartition("@")
    path = folder / os.path.expanduser(name.strip())  # noqa: PTH111 (Path's raises for a bad user)
    is_file = kind or tick or path.is_file() or (":" not in text and re.search(r"[./\\]", text))
    return read_arrivals(path, kind or None, tick) if is_file else text


def _trace(header: str, values: Any, kind: str | None, tick: str | float | None) -> ArrivalTrace:
    words, numbers = _words(header), np.asarray(values, object).ravel()
    unit = next((u for u, name in _UNIT_NAMES.items() if re.search(rf"\b({name})\b", words)), None)
    if tick is None and (unit or "stamp" in words) and "tick" not in words:
        raise InputError(f"{quote(header)} holds times; give the length of a tick, as in FILE@1ms")
    named = _kind_named(header)
    if not kind and named != "gaps" and len(numbers) > 2 and set(numbers.tolist()) == {0, 1}:
        return ArrivalTrace.of("ticks", np.flatnonzero(numbers))  # whether a bit came, by tick
    # Ticks rise, while the same few gaps come again and again.
    repeats = not named and 1 < len(set(map(str, numbers))) < len(numbers) / 2
    with suppress(TypeError):
        if repeats and np.mean(numbers[1:] < numbers[:-1]) > 0.1:
            named = "gaps"
    kind = kind or ("gaps" if named == "gaps" else "ticks" if tick is None else "times")
    if unit is None and len(numbers) and isinstance(numbers[0], int | float):
        # A time since 1970 shows its unit by its size.
        unit = next((u for u, size in _SECONDS.items() if 1e9 < numbers[0] * size < 5e9), None)
    return ArrivalTrace.of(kind, values, None if tick is None else _tick_length(tick, unit or "s"))


def _tick_length(tick: str | float, file_unit: str) -> float:
    text = str(tick).strip().lower()
    for unit, names in _UNIT_NAMES.items():
        if (match := re.fullmatch(rf"(.*?)\s*(?:{names})", text)) and number_in(match[1]):
            return _tick_length(match[1], "") * _SECONDS[unit] / _SECONDS[file_unit]
    if not 0 < (length := number_in(text) or 0) < np.inf:
        raise InputError(f"a tick's length is a number above 0, or such as 1ms, not {quote(tick)}")
    return length


def _words(header: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).lower()


def _kind_named(header: str) -> str | None:
    return next((kind for kind, name in _NAMES.items() if re.search(name, _words(header))), None)


def _column(text: str, tick: object) -> tuple[str, list[float]]:
    """The header and the numbers of the one column, or row, that holds the trace."""
    lines = list(numbered_lines(text))
    separator = _separator([line for _, line in lines[:_SAMPLE_LINES]], tick)
    rows = [(place, split_cells(line, separator)) for place, line in lines]
    rows = [row for row in rows if not is_total(row[1])]
    filled = [at for at, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not filled:
        raise InputError("there are no plain numbers; give a tick or a time on each line")
    # Below the header, a row with a digit is data, even if it is damaged.
    headed = [at for at in range(filled[0]) if any(map(_kind_named, rows[at][1]))]
    damaged = range(headed[-1] + 1 if headed else filled[0], filled[0])
    filled[:0] = [at for at in damaged if re.search(r"\d", "".join(rows[at][1]))]
    above, rows = [cells for _, cells in rows[: filled[0]]], rows[filled[0] : filled[-1] + 1]
    above = above or [split_cells(comment_above(text, rows[0][0]), separator)]
    if len(rows) == 1:
        rows, above = [(rows[0][0], [cell]) for cell in rows[0][1] if cell], [[" ".join(above[-1])]]
    elif rows[0][1] in (["", "0"], ["0"]) and rows[1][1][0] == "0" and len(rows[1][1]) > 1:
        rows = rows[1:]  # pandas heads an unnamed column with 0.
    width = max(len(cells) for _, cells in rows[:_SAMPLE_LINES])
    # The names may have a row of units below them, and titles above.
    headers = [row for row in above[-2:] if len(row) == width and 2 * sum(map(bool, row)) >= width]
    headers = headers or [["", *row] for row in above[-1:] if len(row) == width - 1]
    if width == 1:
        headers = [[" ".join(above[-1])]]
        headers += [[" ".join(row)] for row in above[-2:-1] if not _kind_named(headers[0][0])]
    names = [" ".join(row[place] for row in headers).strip() for place in range(width)]
    place = _choose(names, rows[:_SAMPLE_LINES])
    cells = [(line, cells[place] if place < len(cells) else "") for line, cells in rows]
    return names[place], _numbers(cells, whole=tick is None)


def _separator(lines: list[str], tick: object) -> str:
    data = [line for line in lines if re.search(r"\d", line)][-_SAMPLE_LINES // 2 :]
    for mark in "\t;|":
        if 2 * sum(mark in line for line in data) > len(data):
            return mark
    alone = sum(_value(line.strip(" \"'")) is not None for line in data)
    if 2 * alone > len(data):
        # 1,5 is two cells if the header has two, or if the first counts the lines.
        firsts = [number_in(line.partition(",")[0]) for line in data if "," in line]
        counts = len(firsts) > 2 and None not in firsts and _counts_up(firsts)
        headed = any(re.fullmatch(r"[^,\d]*,[^,\d]+", line) for line in lines[:5])
        grouped = all(_GROUPED.fullmatch(line.strip(" \"'")) for line in data if "," in line)
        two = 2 * len(firsts) > len(data) and (counts or headed or not (tick or grouped))
        return "," if two else "\t"
    commas = [line for line in data if "," in line]
    spaced = all(number_in(cell) is not None for line in commas for cell in line.split())
    return "," if 2 * len(commas) > len(data) and not (spaced and " " in commas[0]) else " "


def _is_data(cells: list[str]) -> bool:
    """A title may hold a number too, but among more words."""
    cells = [cell for cell in cells if cell]
    values = sum(_value(cell) is not None or is_missing(cell) for cell in cells)
    return values > 0 and (_value(cells[0]) is not None or 2 * values >= len(cells))


def _choose(names: list[str], rows: list[Row]) -> int:
    columns = {
        place: [_value(cells[place]) for _, cells in rows if place < len(cells)]
        for place in range(len(names))
    }
    usable = [place for place, values in columns.items() if 2 * values.count(None) < len(rows)]
    # A column that only counts the lines is no trace, unless it is alone and headed as one.
    counting = [place for place in usable if _counts_up(columns[place])]
    usable = [place for place in usable if place not in counting]
    for among in usable, [place for place in columns if place not in counting]:
        for kind in "ticks", "times", "gaps":
            named = [place for place in among if _kind_named(names[place]) == kind]
            if len(named) == 1:
                return named[0]
    usable = usable or [place for place in counting if _kind_named(names[place]) or names == [""]]
    if len(usable) != 1:
        raise InputError(
            f"{len(usable)} columns could be the trace; keep just one, or head just that one "
            "with tick, gap or time"
        )
    return usable[0]


def _counts_up(values: list[float | None]) -> bool:
    return len(values) > 2 and values == [(values[0] or 0) + step for step in range(len(values))]


def _numbers(cells: list[tuple[int, str]], whole: bool) -> list[float]:
    grouped = [cell for _, cell in cells if _GROUPED.fullmatch(cell)]
    # 1,500 among whole ticks has its thousands set apart. Among times it is one and a half.
    small = (
        [_value(cell) or 0 for _, cell in cells if not _GROUPED.fullmatch(cell)] if grouped else []
    )
    thousands = whole and bool(small) and all(number % 1 == 0 for number in small)
    numbers, days = [], set()
    for line, cell in cells:
        number = count_in(cell) if thousands and _GROUPED.fullmatch(cell) else _value(cell)
        if number is None:
            found = f"{quote(cell)}, which is no time" if cell else "an empty cell"
            raise InputError(f"line {line} has {found}; give one for each bit, or delete the line")
        if ":" in cell and _iso(cell) is None and (clock := _CLOCK.fullmatch(cell)):
            days.add(clock[1])
        numbers.append(number)
    if len(days) > 1:
        raise InputError(f"the dates {quote(sorted(days))} could be misread; write 2026-12-24")
    if whole and cells and ":" in cells[0][1]:
        raise InputError("these are times; give the length of a tick, as in FILE@1ms")
    return numbers


def _value(cell: str) -> float | None:
    """A number, or a date or a time of day in seconds."""
    if cell.isdecimal() and len(cell) < 20:
        return int(cell)
    if ":" not in cell:
        number = number_in(cell)
        return count_in(cell) if number is None and _GROUPED.fullmatch(cell) else number
    if (seconds := _iso(cell)) is not None or not (clock := _CLOCK.fullmatch(cell)):
        return seconds
    if not _DATE.fullmatch(clock[1]):
        return None
    hours = int(clock[2]) % 12 + 12 * (clock[5].lower() == "pm") if clock[5] else int(clock[2])
    return 3600 * hours + 60 * int(clock[3]) + float(clock[4].replace(",", "."))


def _iso(cell: str) -> float | None:
    with suppress(ValueError):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None
