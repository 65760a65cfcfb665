"""What a file holds, told by its content and not its name, and what a cell of a table holds."""

import io
import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from sedlink.errors import InputError
from sedlink.model.text import decode_text, parse_json

_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "a compressed file",
    b"MATLAB 5": "a MAT-file",
    b"MATLAB 7": "a MAT-file",
}
# #DIV/0!, #N/A and their translations are a spreadsheet's errors, and ### a column too narrow.
_SHEET_ERROR = r"#(?:¡?[^\W\d][\w/]*[!?]|¿\w+\?|[Nn]/?[AaDV]\b|#+(?=[,;\t]))"
_MISSING = re.compile(
    rf"{_SHEET_ERROR}|#+|err:\d+|<na>|n/?a|null|none|missing|undefined"
    r"|[+-]?(?:nan(?:\(\w*\))?|inf(?:inity)?|∞|1\.#\w+)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:e[+-]?\d+)?) ?(?:(%)|/([1-9]\d*))?")
_COMMENT_LINE = re.compile(rf"\s*(?:%|//|```|sep=.$|(?!{_SHEET_ERROR})#)")
_COMMENT = re.compile(rf"(?:(?!{_SHEET_ERROR})#|//|```|(?<![\d.])(?<!\d )%).*")
# W = [0.9 0.1; 0.1 0.9];   or   np.array([[0.9, 0.1], [0.1, 0.9]])
_LITERAL = re.compile(r"\s*+(\w++\s*+=\s*+)?(?:[\w.]++\(\s*+)?\[(.*)\][^\]\n]*+\s*+", re.DOTALL)


class Literal(list[list[str]]):
    """The rows of cells inside the brackets of JSON, Python, NumPy or MATLAB."""

    name = ""
    """The variable that it is assigned to."""


def content_of(data: bytes) -> object:
    """An array from .npy, a JSON object, a `Literal`, or else the text of a table."""
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"this is {kind}; save the numbers as CSV, JSON or .npy")
    if data.startswith(b"\x93NUMPY"):
        try:
            return np.load(io.BytesIO(data), allow_pickle=False)
        except Exception:  # NumPy's header parser raises half a dozen types.
            raise InputError("this .npy file is damaged or holds objects; save it again") from None
    text = "\n".join(unicodedata.normalize("NFKC", decode_text(data)).rstrip("\x1a").splitlines())
    code = _COMMENT.sub("", text) if "[" in text or "{" in text else ""
    if code.lstrip().startswith("{"):
        return parse_json(text[text.index("{") :].rstrip("` \n"), "the file")
    if not (literal := _LITERAL.fullmatch(code)):
        return text
    body = literal[2]
    if body.count("[") != body.count("]"):
        raise InputError("the brackets do not match; is the file cut short?")
    rows = body.split("]") if "[" in body else re.split(r"[;\n]", body.replace("...\n", " "))
    found = Literal(cells for row in rows if (cells := re.findall(r"""[^\s,["']+""", row)))
    found.name = (literal[1] or "").partition("=")[0].strip()
    return found


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are neither empty nor comments."""
    for place, line in enumerate(io.StringIO(text), start=1):
        if line.strip(" \t\n,;") and not _COMMENT_LINE.match(line):
            yield place, line.rstrip("\n")


def comment_above(text: str, place: int) -> str:
    """The comment just above a line, without its mark. np.savetxt writes its header so."""
    above = text.split("\n", place - 1)[place - 2] if place > 1 else ""
    return above.lstrip(" \t#%/") if _COMMENT_LINE.match(above) else ""


def split_cells(line: str, separator: str) -> list[str]:
    """A space as the separator stands for any white space."""
    line = " ".join(line.split()) if separator == " " else line
    if '"' in line:
        cells = re.findall(rf'[{separator}] *+((?:"[^"]*+")*+[^{separator}]*+)', separator + line)
    else:
        cells = line.split(separator)
    # A spreadsheet marks a number that it should keep as text with ' or with ="...".
    return [cell.strip().removeprefix("=").strip("'\"").strip() for cell in cells]


def number_in(cell: str) -> float | None:
    match = _NUMBER.fullmatch(cell.lower().replace("−", "-"))
    if match is None:
        return None
    return float(match[1].replace(",", ".")) / (100 if match[2] else float(match[3] or 1))


def is_missing(cell: str) -> bool:
    """Whether a cell stands where a number should be, as nan and #DIV/0! do. It is no label."""
    return _MISSING.fullmatch(cell) is not None


def is_total(cells: list[str]) -> bool:
    return next(filter(None, cells), "").lower().rstrip(":") in ("sum", "total")
