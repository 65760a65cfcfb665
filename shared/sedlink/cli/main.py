"""The entry point: gathers the commands and turns errors into one line."""

import sys

import typer

from sedlink.errors import SedlinkError

app = typer.Typer(
    help="Instantaneous SED codes for channels with feedback: a live link and a lab.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app()
    except SedlinkError as error:
        print(f"sedlink: {error}", file=sys.stderr)
        sys.exit(1)
