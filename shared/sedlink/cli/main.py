"""The entry point: gathers the commands and turns errors into one line."""

import gc
import sys
import warnings
from typing import Annotated

import typer

import sedlink
from sedlink.cli.lab.channel import channel
from sedlink.cli.lab.paper import paper
from sedlink.cli.lab.plot import plot
from sedlink.cli.lab.simulate import simulate
from sedlink.cli.lab.sweep import sweep
from sedlink.cli.live.demo import demo
from sedlink.cli.live.links import links
from sedlink.cli.live.receive import receive
from sedlink.cli.live.replay import replay
from sedlink.cli.live.send import send
from sedlink.cli.live.services import serve, up
from sedlink.cli.live.source import source
from sedlink.cli.terminal import drop_unwritable_output, respell_what_cannot_be_encoded, tell
from sedlink.errors import SedlinkError

app = typer.Typer(
    help="Instantaneous SED codes for channels with feedback: a live link and a lab.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
_LIVE = demo, up, serve, source, send, receive, links, replay
for _command in *_LIVE, channel, simulate, sweep, plot, paper:
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sedlink {sedlink.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    respell_what_cannot_be_encoded()
    warnings.showwarning = lambda message, *_, **__: tell(f"sedlink: warning: {message}")
    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="sedlink", standalone_mode=False)
        print(end="", flush=True)
    except BrokenPipeError:
        status = 1  # The reader, such as `head`, has what it wanted.
    except typer.Abort:
        status = _fail("aborted")
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        hint = f" (see {context.command_path} --help)" if context else ""
        status = _fail(error.format_message().rstrip(".") + hint, error.exit_code)
    except (SedlinkError, OSError) as error:
        status = _fail(str(error), getattr(error, "exit_status", 1))
    except ValueError as error:
        # Imported late: pydantic would slow every start down.
        from pydantic import ValidationError

        from sedlink.model.spec import describe_error

        if not isinstance(error, ValidationError):
            raise
        status = _fail(describe_error(error))
    drop_unwritable_output()
    gc.freeze()  # Spares the exit a last collection, which can take half a second.
    sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str, status: int = 1) -> int:
    tell(f"sedlink: {message}")
    return status
