"""The flags and the output that the lab's commands share."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

if TYPE_CHECKING:
    from sedlink.lab.result import Result

_UNTIL = "Run a point until the first of"

Trials: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="N",
        help="So many frames, or bits of the stream: 10000 alone, else 1e8, unless told.",
        rich_help_panel=_UNTIL,
    ),
]
Errors: TypeAlias = Annotated[
    str | None, typer.Option(metavar="N", help="So many errors.", rich_help_panel=_UNTIL)
]
Precision: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="SHARE",
        help="The mean delay known to this share, with 95 % confidence: 0.01 is 1 %.",
        rich_help_panel=_UNTIL,
    ),
]
Workers: TypeAlias = Annotated[
    int | None, typer.Option(help="Threads; one a core unless told. The numbers do not change.")
]
Scheduler: TypeAlias = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, not on threads.")
]
AsJson: TypeAlias = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]


def print_results(results: "Sequence[Result]", as_json: bool) -> None:
    from rich.console import Console

    from sedlink.lab.tables import describe_shared, results_table

    rows = [result.row() for result in results]
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    console = Console()
    if not console.is_terminal:
        # A file or a pipe has no edge at which to fold the numbers.
        console.width = 10_000
    print(describe_shared(rows), flush=True)
    console.print(results_table(rows))
