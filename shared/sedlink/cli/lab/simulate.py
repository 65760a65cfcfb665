"""`sedlink simulate`: the figures of one spec."""

import json
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from sedlink.cli.lab import options
from sedlink.cli.lab.options import TRUE_ARRIVALS_HELP
from sedlink.cli.spec_options import (
    TRUE_CHANNEL_HELP,
    SpecFields,
    channel_argument,
    with_spec_options,
)
from sedlink.cli.terminal import tell
from sedlink.errors import InputError

if TYPE_CHECKING:
    from sedlink.lab.result import Result
    from sedlink.lab.sweeps.point import Point


@with_spec_options
def simulate(
    spec_fields: SpecFields,
    true_channel: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNEL", help=f"The real noise, if not the spec's: {TRUE_CHANNEL_HELP}"
        ),
    ] = None,
    true_feedback_channel: Annotated[
        str | None, typer.Option(metavar="CHANNEL", help="The same for the way back.")
    ] = None,
    continuous: options.Continuous = False,
    true_arrivals: Annotated[
        str | None, typer.Option(metavar="LAW|FILE", help=TRUE_ARRIVALS_HELP)
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    trials: options.Trials = None,
    errors: options.Errors = None,
    precision: options.Precision = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Measure the delay, rate and error rate of one spec on random frames."""
    from sedlink.lab.sweeps.grid import make_point
    from sedlink.lab.sweeps.run import run_points
    from sedlink.lab.sweeps.until import Until
    from sedlink.model.files.arrival_times import arrivals_named

    channels = {"true_channel": true_channel, "true_feedback_channel": true_feedback_channel}
    world = {name: channel_argument(text) for name, text in channels.items() if text is not None}
    source = None if true_arrivals is None else arrivals_named(true_arrivals)
    point = make_point(seed, continuous, true_arrivals=source, **world, **spec_fields)
    target = (point, Until.parse(trials, errors, precision))
    (result,) = run_points([target], workers=workers, scheduler=scheduler, progress=True)
    if as_json:
        assumed, real = point.spec.dmc, point.channel
        stated = assumed if assumed.bound is None else real  # A family has no capacity of its own.
        capacities = {"capacity": stated.capacity, "true_capacity": real.capacity}
        print(json.dumps(result.row() | capacities, indent=2))
    else:
        print(point)
        for name, text in _delay_lines(point, result) + _other_lines(point, result):
            print(f"{name:12}{text}", flush=True)
    if not point.continuous:
        _warn_if_outrun(point, result.tally.trials)


def _delay_lines(point: "Point", result: "Result") -> list[tuple[str, str]]:
    from sedlink.lab.tables import describe_delay

    row, spec = result.row(), point.spec
    lines = [("trials", f"{row['trials']:,} {'bits' if spec.endless else 'frames'}")]
    if row["overloaded"]:
        return [
            *lines,
            ("delay", "none: the link is overloaded, so the queue grows for as long as it runs"),
            ("", f"most {row['delay_max']} so far"),
        ]
    spread = (
        "; too few trials for a standard error" if row["delay_se"] is None else " ± standard error"
    )
    low, high = result.tally.percentile_interval(99)
    lines += [
        ("delay", f"{describe_delay(row)} ticks (mean{spread})"),
        (
            "",
            f"median {row['delay_p50']}, 90 % {row['delay_p90']}, 99 % {row['delay_p99']}"
            f"{f' ({low} to {high})' * math.isfinite(high)}, most {row['delay_max']}",
        ),
    ]
    if point.continuous:
        lines.append(("queue", f"included; the source loads the link to {point.load().share:.0%}"))
    elif not spec.endless:
        flag = "; --continuous includes it" * (spec.feedback_channel is None)
        lines.append(("queue", f"left out: each frame finds the link idle{flag}"))
    return lines


def _other_lines(point: "Point", result: "Result") -> list[tuple[str, str]]:
    from sedlink.lab.tables import describe_error_rate, describe_estimate

    row, real = result.row(), point.channel
    whose = "" if real == point.spec.dmc else "true "
    capacity = f"{whose}capacity {'about ' * real.capacity_is_estimate}{real.capacity:.4f}"
    busy = " in use" * point.continuous
    lines = [("rate", f"{row['rate']:.4f} bits a tick{busy} ({capacity})")]
    if row["snr_db"] is not None:
        lines.append(("spent", f"SNR {row['snr_db']:.2f} dB, Eb/N0 {row['ebn0_db']:.2f} dB"))
    stuck = f", of which {row['stuck']:,} were given up and skew delay and rate"
    lines += [
        ("errors", f"{row['errors']:,}{stuck * bool(row['stuck'])}"),
        ("error rate", f"{describe_error_rate(row)}, with 95 % confidence"),
    ]
    if row["error_estimate"] is not None:
        lines.append(("", f"estimate {describe_estimate(row)}, from the doubt left; not a count"))
    return lines


def _warn_if_outrun(point: "Point", frames: int) -> None:
    """That takes some more frames, at most as many again."""
    from sedlink.codes.measuring.queue import is_too_much

    if not point.spec.endless:
        with suppress(InputError):  # This spec has no continuous source.
            tireless = point.of(
                point.spec, seed=point.seed, true_channel=point.true_channel, continuous=True
            )
            if is_too_much(point.spec, load := tireless.load(most_frames=frames)):
                tell(
                    "sedlink: warning: if this source never waited, it would outrun the link "
                    f"(a load of {load.share:.0%}), and the queue would grow without end"
                )
