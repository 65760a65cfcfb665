"""`sedlink paper`: the paper's results and ours, measured afresh.

Each function in `FIGURES` takes a `Study` (how much to simulate) and returns a `Finding`: a figure,
its numbers, and a verdict on each claim. `study` also has the ways to compare rows, and `latency`
and `set_counts` measure what a sweep does not. `learned/` has the comparisons with learned codes.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

from sedlink.lab.figures import style
from sedlink.lab.files import check_replaceable, read_table, write_table
from sedlink.lab.paper import (
    control,
    delay,
    late,
    rate,
    reliability,
    stream,
    type_sets,
    unknown,
    way_back,
)
from sedlink.lab.paper.learned import deepvlf, lightcode
from sedlink.lab.paper.study import Claim, Finding, Study

__all__ = ["FIGURES", "Claim", "Study", "check_folder", "make_figure", "save_claims"]

FIGURES: dict[str, Callable[[Study], Finding]] = {
    "rate": rate.find,
    "type_sets": type_sets.find,
    "entropy": reliability.find_entropy,
    "reliability": reliability.find_bound,
    "delay": delay.find,
    "stream": stream.find,
    "late": late.find,
    "unknown": unknown.find,
    "way_back": way_back.find,
    "deepvlf": deepvlf.find,
    "lightcode": lightcode.find,
    "control": control.find,
}
CLAIM_COLUMNS = ("figure", "source", "claim", "measured", "test", "verdict")


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse before the work, not after it, if a sweep has the name of a figure's table."""
    check_replaceable(folder / "claims.csv", CLAIM_COLUMNS)
    for name in names:
        check_replaceable(folder / f"{name}.csv")


def make_figure(name: str, study: Study, folder: Path) -> list[Claim]:
    """Write NAME.png, NAME.svg and NAME.csv, and return the claims that they bear on."""
    finding = FIGURES[name](study)
    table, *images = (folder / f"{name}.{suffix}" for suffix in ("csv", "png", "svg"))
    if finding.rows:
        write_table(table, finding.rows)
    else:
        check_replaceable(table, finding.columns)
        # An earlier run's files would pass for this one's.
        for path in (table, *images):
            path.unlink(missing_ok=True)
    if finding.figure:
        style.save(finding.figure, images)
    return list(finding.claims)


def save_claims(name: str, claims: Iterable[Claim], folder: Path) -> list[dict[str, str]]:
    """Put this figure's rows in claims.csv, which keeps those of the others, and return them."""
    rows = [
        dict(zip(CLAIM_COLUMNS, (name, *claim[:-1], claim.verdict), strict=True))
        for claim in claims
    ]
    path = folder / "claims.csv"
    others = [row for row in read_table(path, CLAIM_COLUMNS) if row.get("figure") != name]
    order = {figure: index for index, figure in enumerate(FIGURES)}
    write_table(path, sorted(others + rows, key=lambda row: order.get(row.get("figure", ""), -1)))
    return rows
