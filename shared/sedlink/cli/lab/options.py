"""The flags that the lab's commands share."""

from typing import Annotated, TypeAlias

import typer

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
    int | None,
    typer.Option(
        min=1, metavar="N", help="Threads; one a core unless told. The numbers do not change."
    ),
]
Scheduler: TypeAlias = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, not on threads.")
]
Continuous: TypeAlias = Annotated[
    bool,
    typer.Option(
        "--continuous", help="The source never waits: bits queue, and their delay includes that."
    ),
]
TRUE_ARRIVALS_HELP = (
    "A source that never waits, by another law or a file of ticks. "
    "gaps:FILE holds gaps, and FILE@1ms holds times, with ticks of 1 ms."
)
AsJson: TypeAlias = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]
