"""`sedlink channel --fit`: the channel that a recording stands for."""

import os
from typing import TYPE_CHECKING

from sedlink.cli.spec_options import build_spec, channel_argument
from sedlink.errors import InputError

if TYPE_CHECKING:
    from sedlink.model.channel.fitting import ChannelFit


def read_and_fit(name: str) -> tuple[object, "ChannelFit"]:
    from rich.console import Console
    from rich.progress import Progress

    from sedlink.model.channel.fitting import fit_channel

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Reading", total=None)
        try:
            form = channel_argument(name)
        except InputError:
            if not os.path.lexists(name):
                raise
            form = name  # a recording with no kind before it, as the fit will say
        bar.update(task, description="Fitting", total=1)
        return form, fit_channel(form, lambda share: bar.update(task, completed=share))


def describe_fit(found: "ChannelFit", erases: bool) -> list[str]:
    lines = [f"memoryless   {found.memoryless}   ± {found.memoryless_se:.2g}"] * bool(found.faults)
    if found.two_state:
        errors = ", ".join(f"{se:.2g}" for se in found.two_state_se or ())
        lines += [f"two states   {found.two_state}{f'   ± {errors}' * bool(errors)}"]
    lines += [""] * bool(lines) + [_verdict(found, "erasures" if erases else "errors"), ""]
    try:
        build_spec({"channel": found.fit})
    except InputError as error:
        lines += [f"The default spec would not do on it: {error}", ""]
    return [*lines, f"--channel {found.fit}"]


def _verdict(found: "ChannelFit", kind: str) -> str:
    from sedlink.model.channel.fitting import MIN_BURSTS, MIN_FAULTS

    evidence = f"{found.evidence_bits:,.0f} bits, and need {found.needed_bits:.0f}."
    if found.favours == "two_state":
        return f"It favours two states: they explain it better by {evidence}"
    if found.favours == "memoryless":
        return f"It favours the memoryless channel: two states explain it better by only {evidence}"
    if not found.faults:
        return f"There are too few {kind} to tell. Their rate is below this, with 95 % confidence:"
    return (
        f"There are too few {kind} to tell: record at least {MIN_FAULTS}, in {MIN_BURSTS} bursts "
        "or more. So far it leans to:"
    )
