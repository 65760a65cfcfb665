"""A recording of errors or erasures: digits, a row or column of a table, JSON, .npy or bytes."""

import math
from collections.abc import Mapping
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np

from sedlink.errors import InputError, prefixed
from sedlink.model.channel.forms import Erasures, Errors, recording
from sedlink.model.files.columns import (
    Columns,
    bit_in,
    cell_at,
    count_in,
    find_columns,
    has_runs,
    is_prose,
    is_run,
    is_wordless_header,
    numbers_alone,
    separator_of,
)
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
from sedlink.model.files.headers import is_sequence, meaning
from sedlink.model.files.sequence import Numbering
from sedlink.model.text import quote, read_small_file

MAX_RECORDING_BYTES = 128 * 2**20
"""Room for the longest recording as np.savetxt writes it, at 25 bytes a tick."""

_SAMPLE_LINES = 1000
_UPSIDE_DOWN = str.maketrans("01", "10")
_HEADER_WORDS = 3
"""A longer line above a pattern is a title, whose words need not say what a 1 is."""


def read_recording(kind: str, path: Path | str) -> Errors | Erasures:
    """The true channel that a file of `kind`, errors or erasures, describes."""
    data = read_small_file(Path(path), MAX_RECORDING_BYTES)
    with prefixed(f"{str(path)!r}:"):
        raw = data.rstrip(b"\r\n")
        content = _from_bytes(raw) if raw and not raw.strip(b"\0\1") else content_of(data)
        return recording(kind, _pattern(content, kind))


def _from_bytes(data: bytes) -> object:
    """A byte a tick. Wider integers look the same, but have their 1s only in one place of each."""
    pattern = np.frombuffer(data, np.uint8)
    ones = np.flatnonzero(pattern)
    for width in (8, 4, 2):
        places = np.unique(ones % width).tolist()
        no_accident = len(ones) * math.log2(width) >= 12
        if len(data) % width == 0 and places in ([0], [width - 1]) and no_accident:
            raise InputError(
                f"its 1s are all a multiple of {width} bytes apart, so it may hold integers of "
                f"{width} bytes; save it as uint8, as .npy or as text"
            )
    return pattern


def _pattern(content: object, kind: str) -> object:
    if isinstance(content, Mapping):
        if kind in content:
            return content[kind]
        names = [name for name in content if (meaning(name, kind) or [None])[0] in (kind, "")]
        if len(names) != 1:
            raise InputError(f"it has no field {kind}, only {quote(list(content))}")
        ((_, digits),) = recording(kind, content[names[0]])
        return _upright(digits, names[0], kind)
    if isinstance(content, np.ndarray):
        if sum(length > 1 for length in content.shape) > 1:
            raise InputError(f"the array has the shape {content.shape}; save one row or column")
        return content.ravel()
    if isinstance(content, Literal):
        content = "\n".join([f"# {content.name}", *map(" ".join, content)][not content.name :])
    return _from_table(str(content), kind)


def _from_table(text: str, kind: str) -> str:
    """The first lines show the layout. Every line must then fit it, but for titles and notes."""
    lines = list(islice(numbered_lines(text), _SAMPLE_LINES))
    if not lines:
        return ""
    separator = separator_of([line for _, line in lines])
    sample = [split_cells(line, separator) for _, line in lines]
    if kind == "erasures" and (listed := numbers_alone(sample)):
        return _from_numbers(text, separator, *listed)
    remark = split_cells(comment_above(text, lines[0][0]), separator)
    columns = find_columns(sample, remark, kind)
    column, counter = columns.column, columns.counter
    # What stands above a header that says what it heads needs no more thought.
    heads = [place for (place, _), row in zip(lines, sample, strict=True) if columns.name in row]
    first = heads[0] + 1 if heads and meaning(columns.name, kind) else 0
    numbers: list[int | None] = []
    places: list[int] = []
    # Among single bits, 10 is a count or a slip, not two ticks.
    runs = column is None and has_runs(sample)
    pattern: list[str] = []
    note: InputError | None = None
    known: dict[str, str] = {}  # A lone column repeats two lines a million times.
    for place, line in dropwhile(lambda each: each[0] < first, numbered_lines(text)):
        if line in known and not note:
            pattern.append(known[line])
            continue
        row = split_cells(line, separator)
        cells = [cell for cell in row if cell] or [""] if column is None else [cell_at(row, column)]
        bits = [cell if runs and is_run(cell) else bit_in(cell) for cell in cells]
        is_header = not pattern and is_wordless_header(row, sample)
        if all(bits) and not is_header and not is_total(row):
            if note:
                raise note
            pattern.append("".join(bits))
            if len(row) == 1:
                known[line] = pattern[-1]
            elif counter is not None:
                numbers.append(count_in(cell_at(row, counter)))
                places.append(place)
            continue
        cell = cells[bits.index("")] if "" in bits else row[0]
        found = quote(cell) if cell else "an empty cell"
        fault = InputError(f"line {place} has {found}; a recording holds a 0 or a 1 for each tick")
        if pattern and (is_total(row) or (is_prose(row, cells) and " " in line.strip())):
            note = note or fault
        elif pattern or not (is_header or is_prose(row, cells)):
            raise fault
    digits = _upright("".join(pattern), columns.name, kind)
    return _with_gaps(digits, Numbering(numbers, places), columns, kind) if any(numbers) else digits


def _from_numbers(text: str, separator: str, header: list[str], counter: int) -> str:
    """A receiver's log, which has a row for each packet that came, and no column of 0 and 1."""
    rows = ((place, split_cells(line, separator)) for place, line in numbered_lines(text))
    numbers: list[int | None] = []
    places: list[int] = []
    for place, row in islice(dropwhile(lambda each: each[1] != header, rows), 1, None):
        if not numbers and set(row) <= {"", "-"}:
            continue
        cells = [cell_at(row, column) for column, name in enumerate(header) if name]
        doubtful = list(filter(_may_mean_lost, cells))
        numbers.append(count_in(cell_at(row, counter)))
        places.append(place)
        if doubtful or numbers[-1] is None:
            found = next(iter(doubtful), cell_at(row, counter))
            raise InputError(
                f"line {place} has {quote(found) if found else 'an empty cell'}; keep only the "
                "rows of packets that came, or add a column lost, of 0 and 1"
            )
    numbering = Numbering(numbers, places)
    if numbering.gap is None:
        raise InputError("no number is skipped, and nothing says which packets were lost")
    digits = numbering.fill("0" * len(numbers))
    if len(header) == 1 and 2 * len(numbers) < len(digits):
        raise InputError(
            "most numbers are skipped, so these may be those that were lost; if they came, add a "
            "column received, of 1s"
        )
    return digits


def _may_mean_lost(cell: str) -> bool:
    if number_in(cell) is not None:
        return False
    said = meaning(cell, "erasures")
    return not cell or is_missing(cell) or (said is not None and not said[1])


def _upright(digits: str, name: str, kind: str) -> str:
    """With 1 for a fault, whatever it stood for under this name."""
    said = meaning(name, kind)
    is_header = 0 < len(name.split()) <= _HEADER_WORDS
    if said and said[1] and is_header:
        if said[0] == "erasures" and kind == "errors":
            raise InputError(
                f"{quote(name)} could be the bits that came, or whether they came; for lost "
                "packets give erasures:FILE, and otherwise a column errors"
            )
        return digits.translate(_UPSIDE_DOWN)
    doubtful = said[1] if said else is_header or "=" in name
    if doubtful and 2 * digits.count("1") - len(digits) > 2 * math.sqrt(len(digits)):
        raise InputError(
            f"most ticks under {quote(name)} are 1, which may stand for success; head them with "
            f"ok if it does, or else with {kind}"
        )
    return digits


def _with_gaps(digits: str, numbering: Numbering, columns: Columns, kind: str) -> str:
    if numbering.gap is None or (numbering.is_even and "1" in digits):
        return digits
    if kind == "errors":
        raise InputError(
            f"{numbering.gap}, and nothing says whether the ticks between were flipped. If they "
            "were lost, give erasures:FILE; to leave them out, delete the column that counts"
        )
    if not is_sequence(columns.counter_name):
        raise InputError(
            f"{numbering.gap}. If the packets between were lost, head the column that counts "
            "with seq; to leave them out, delete it"
        )
    return numbering.fill(digits)
