"""`sedlink sweep`: a grid of specs, from flags or a TOML file."""

import json
import os
import re
import shutil
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from sedlink.cli.lab import options
from sedlink.cli.lab.options import TRUE_ARRIVALS_HELP
from sedlink.cli.spec_options import channel_argument, parse_flag
from sedlink.cli.terminal import end_on_signals
from sedlink.errors import InputError, prefixed
from sedlink.model.catalogue import CODES


def _axis(example: str) -> Any:
    return typer.Option(metavar="LIST", help=f"Such as {example}", rich_help_panel="Grid")


def sweep(
    plan_file: Annotated[
        Path | None, typer.Argument(metavar="[PLAN.toml]", help="A sweep; flags override it.")
    ] = None,
    code: Annotated[list[str] | None, _axis(",".join(CODES))] = None,
    stop: Annotated[list[str] | None, _axis("sure,posterior")] = None,
    channel: Annotated[list[str] | None, _axis("bsc:0.02,biawgn:0..6..2,8,matrix.csv")] = None,
    true_channel: Annotated[list[str] | None, _axis("none,bsc:0.01..0.05..0.01")] = None,
    arrivals: Annotated[list[str] | None, _axis("periodic:1,bernoulli:0.5")] = None,
    true_arrivals: Annotated[list[str] | None, _axis(f"none,run.csv. {TRUE_ARRIVALS_HELP}")] = None,
    continuous: options.Continuous = False,
    feedback: Annotated[list[str] | None, _axis("instant,late:1..8,every:6")] = None,
    feedback_channel: Annotated[list[str] | None, _axis("none,bsc:0..0.1..0.02")] = None,
    true_feedback_channel: Annotated[list[str] | None, _axis("none,bsc:0.1")] = None,
    feedback_symbols: Annotated[list[str] | None, _axis("2..5")] = None,
    frame_bits: Annotated[list[str] | None, _axis("4..16,32..128..32,none (the stream)")] = None,
    epsilon: Annotated[list[str] | None, _axis("1e-3,1e-6")] = None,
    merge_below: Annotated[list[str] | None, _axis("none,0,1e-9")] = None,
    seed: Annotated[list[str] | None, _axis("7, or 1..5")] = None,
    trials: options.Trials = None,
    errors: options.Errors = None,
    precision: options.Precision = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The CSV file; PLAN.csv or sweep.csv unless told."),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Simulate every point of a grid into a CSV file. The same command resumes."""
    from sedlink import lab
    from sedlink.lab.sweeps.plan import SweepPlan, read_plan
    from sedlink.lab.tables import describe_shared, results_table

    flags = {
        "code": code,
        "stop": stop,
        "channel": channel,
        "true_channel": true_channel,
        "arrivals": arrivals,
        "true_arrivals": true_arrivals,
        "feedback": feedback,
        "feedback_channel": feedback_channel,
        "true_feedback_channel": true_feedback_channel,
        "feedback_symbols": feedback_symbols,
        "frame_bits": frame_bits,
        "epsilon": epsilon,
        "merge_below": merge_below,
        "seed": seed,
    }
    axes = {name: parse_axis(name, texts) for name, texts in flags.items() if texts}
    axes |= {"continuous": [True]} if continuous else {}
    if not axes and plan_file is None:
        raise InputError("there is no grid: give a TOML file, or flags such as --frame-bits 16,64")
    plan = read_plan(plan_file) if plan_file else SweepPlan([{}], Path("sweep.csv"))
    targets = {"trials": trials, "errors": errors, "precision": precision}
    given = axes | {name: text for name, text in targets.items() if text is not None}
    out = out or plan.out
    end_on_signals()
    try:
        results = lab.sweep(
            [grid | given for grid in plan.grids],
            out,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    except KeyboardInterrupt:
        print(f"Stopped. The same command resumes from {out}.", file=sys.stderr)
        raise typer.Exit(130) from None
    rows = [result.row() for result in results]
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        print(describe_shared(rows), results_table(rows, width), sep="\n", flush=True)
    if any(row["frame_bits"] and not row["continuous"] for row in rows):
        print("Without --continuous, delays leave out the queue.", file=sys.stderr)
    print(f"The results are in {out}. `sedlink plot` draws them.", file=sys.stderr)


def parse_axis(name: str, texts: list[str]) -> list[Any]:
    from sedlink.lab.sweeps.grid import range_of

    items = [item for text in texts for item in _split(name, text)]
    return [_parse(name, value) for item in items for value in range_of(name, item)]


def _split(name: str, text: str) -> list[str]:
    if not name.endswith(("channel", "arrivals", "feedback")):
        return text.split(",")
    if text.lstrip().startswith(("[", "{")) or os.path.lexists(text):
        return [text]
    # A comma before a bare number or range is part of a name such as qsc:4,0.3.
    return re.split(r",(?!\s*[-+.\d][-+.:\deE\s]*(?:,|$))\s*", text)


def _parse(name: str, item: str) -> Any:
    from sedlink.model.files.arrival_times import arrivals_named

    true = name.startswith("true_")
    if name in ("seed", "feedback") or (true and item.strip().lower() == "none"):
        return item
    with prefixed(f"{name}:"):
        if name == "true_arrivals":
            return arrivals_named(item)
        return channel_argument(item) if true else parse_flag(name, item)
