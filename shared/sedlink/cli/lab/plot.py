"""`sedlink plot`: a picture, or a table with one row a point, from a sweep's file."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sedlink.cli.spec_options import channel_argument, parse_flag
from sedlink.errors import InputError


def plot(
    results: Annotated[Path, typer.Argument(help="A sweep's CSV file.")] = Path("sweep.csv"),
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", help="A .png, .svg or .pdf; or a .csv, for one row for each point."
        ),
    ] = None,
    x: Annotated[
        str | None, typer.Option("--x", "-x", help="A setting; one that varies unless told.")
    ] = None,
    y: Annotated[
        str,
        typer.Option(
            "--y",
            "-y",
            help="mean_delay, a percentile such as delay_p99.9, miss_chance (against the delay), "
            "mean_ticks, rate, error_rate, error_estimate, snr_db or ebn0_db.",
        ),
    ] = "mean_delay",
    where: Annotated[
        list[str] | None, typer.Option(metavar="SETTING=VALUE", help="Only the points with this.")
    ] = None,
) -> None:
    """Draw a sweep's file, with a curve for each mix of the other settings."""
    from sedlink.lab.figures import plotting
    from sedlink.lab.figures.quantity import choose_y
    from sedlink.lab.files import write_table

    conditions = {}
    for condition in where or []:
        name, equals, value = condition.partition("=")
        if not equals or name in conditions:
            raise InputError(f"--where takes each setting once, as in code=tree, not {condition!r}")
        conditions[name] = _setting(name, value)
    out = (out or results.with_suffix(".png")).expanduser()
    if out.suffix.lower() == ".csv":
        write_table(out, plotting.select(results, conditions, choose_y(y)))
    else:
        plotting.plot(results, out, x=x, y=y, where=conditions)
    print(f"Wrote {out}")


def _setting(name: str, text: str) -> object:
    """A channel or law may be named by its file, as it was for the sweep."""
    from sedlink.model.files.arrival_times import arrivals_named

    with suppress(InputError):  # It may be spelled as the table has it.
        if name.strip().lower().endswith("channel"):
            return channel_argument(text)
        if name.strip().lower() == "arrivals":
            return parse_flag("arrivals", text)
        if name.strip().lower().endswith("arrivals"):
            return arrivals_named(text)
    return text
