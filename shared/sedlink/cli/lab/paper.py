"""`sedlink paper`: every figure, and a table of each claim beside our measurement."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sedlink.cli.lab.options import AsJson, Workers
from sedlink.cli.spec_options import build_spec, parse_flag
from sedlink.errors import InputError

if TYPE_CHECKING:
    from sedlink.lab.paper import Claim


def paper(
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder to write.")] = Path("paper"),
    quick: Annotated[bool, typer.Option("--quick", help="A sixth of the trials.")] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIGURES",
            help="Some of rate, type_sets, entropy, reliability, delay, stream, late, unknown,"
            " way_back, deepvlf, lightcode, control.",
        ),
    ] = None,
    channel: Annotated[str, typer.Option(help="For Theorem 1's bound.")] = "bsc:0.02",
    arrivals: Annotated[str, typer.Option(help="For Theorem 1's bound.")] = "periodic:1",
    seed: Annotated[int, typer.Option(min=0, max=2**63 - 1, metavar="N")] = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Redraw the paper's figures and ours, and give a verdict on each claim."""
    from sedlink.lab.extra import require

    require("matplotlib", "`sedlink paper`")
    from sedlink.lab.paper import FIGURES, Study, check_folder, make_figure, save_claims
    from sedlink.lab.paper.study import FULL_OVER_QUICK

    names = [
        name.strip().lower().replace("-", "_") for name in ",".join(only or FIGURES).split(",")
    ]
    if unknown := [name for name in names if name not in FIGURES]:
        raise InputError(f"--only takes some of {','.join(FIGURES)}, not {unknown[0]!r}")
    spec = build_spec(
        {"channel": parse_flag("channel", channel), "arrivals": parse_flag("arrivals", arrivals)}
    )
    study = Study(1 if quick else FULL_OVER_QUICK, seed, workers, spec.channel, spec.arrivals)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot make the folder {out}: {error.strerror}") from error
    check_folder(out, names)
    claims: list[Claim] = []
    rows = []
    for place, name in enumerate(names, start=1):
        print(f"[{place}/{len(names)}] {out / name}", file=sys.stderr)
        found = make_figure(name, study, out)
        claims += found
        rows += save_claims(name, found, out)
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        _print_claims(claims)


def _print_claims(claims: "list[Claim]") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("from", "claim", "measured", "verdict", box=box.HORIZONTALS, show_lines=True)
    for claim in claims:
        table.add_row(
            claim.source,
            Text(claim.claim),
            Text.assemble(claim.measured, (f"\nTest: {claim.test}", "dim")),
            Text(claim.verdict, {True: "green", False: "bold red", None: "yellow"}[claim.holds]),
        )
    Console().print(table)
