"""One picture of the demo, sized to the terminal. No meaning rests on colour alone."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.constrain import Constrain
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from sedlink.cli.live.dashboard.history import LinkLog
from sedlink.cli.live.problems import cause, extras, problems
from sedlink.link.schemas import LinkStatus
from sedlink.page.sampling.corruption import corruptions

WIDEST = 110
LABEL_WIDTH = 11
BAR_WIDTH = 20
MOST_ROWS = 10
HEADER_LINES = 6
AIRY_HEIGHT = 22
SPARKS = "▁▂▃▄▅▆▇█"
SYMBOLS = "0123456789abcdefghijklmnopqrstuvwxyz"
LEVELS, LEVEL_EDGES = "▼▽·△▲", (-1.2, -0.3, 0.3, 1.2)
# What stands for a symbol that a tick lacks, by the tick's phase.
BLANKS = {"heard": " ", "unheard": "?", "ignored": "-", "restart": "-"}

Line = tuple[str, Text]


def describe(status: LinkStatus) -> str:
    spec = status.spec
    parts = [
        f"{spec['code']} code",
        f"{spec['frame_bits']}-bit frames" if spec["frame_bits"] else "endless stream",
        spec["channel"] if isinstance(spec["channel"], str) else "own channel",
        spec["arrivals"] if isinstance(spec["arrivals"], str) else "own arrivals",
        f"epsilon {spec['epsilon']:g}",
    ]
    if spec["feedback"] != "instant":
        parts.append(f"feedback {spec['feedback']}")
    if (back := spec.get("feedback_channel")) is not None:
        parts.append(f"way back {back if isinstance(back, str) else 'own channel'}")
    if str(spec["stop"]).startswith("deadline"):
        parts.append(spec["stop"])
    return ", ".join(parts)


def header(status: LinkStatus, directions: Sequence[tuple[str, str]]) -> Text:
    """Printed once, above the part that is redrawn, so that its lines can be copied."""
    text = Text.assemble(("sedlink".ljust(LABEL_WIDTH), "bold cyan"), describe(status))
    for label, how in directions:
        text.append_text(Text.assemble("\n", (label.ljust(LABEL_WIDTH), "dim"), (how, "cyan")))
    return text


def screen(
    history: LinkLog, sample: Mapping[str, Any], notices: Sequence[str], console: Console
) -> RenderableType:
    status = history.status
    room = max(10, min(console.width, WIDEST) - LABEL_WIDTH - 1)
    height = console.height - HEADER_LINES

    def section(title: str, lines: Sequence[Line]) -> RenderableType:
        grid = Table.grid()
        grid.add_column(width=LABEL_WIDTH, style="dim", no_wrap=True)
        grid.add_column(width=room, overflow="fold")
        for label, text in lines:
            grid.add_row(label, text)
        rule = Rule(Text(title, "bold"), align="left", style="dim")
        gap = [Text()] if height >= AIRY_HEIGHT else []
        return Group(*gap, Constrain(rule, LABEL_WIDTH + room), grid)

    speed = f"{status.tick_hz:,g} ticks a second" if status.tick_hz else "flat out"
    late = status.spec["feedback"] != "instant"
    scale = math.sqrt(status.power or 1) if history.amplitudes else None
    key = (
        ("▲ loud, · silent" if scale else "^ corrupted")
        + ", ✓ decided"
        + ", ? in flight, - spent" * late
    )
    key += ", ! misheard" * (status.lost_ticks is not None)
    truth = (sample.get("belief") or {}).get("truth")
    above = section(
        f"{'' if late else 'On the channel, '}{'paused' if status.paused else speed} ({key})",
        _tape(sample.get("tape", [])[-room:], scale) + _belief(truth, late),
    )
    alerts = [("warning", Text(problem, "bold yellow")) for problem in problems(status)]
    alerts += [("failed", Text(cause(status), "bold red"))] if status.state == "failed" else []
    alerts += [("note", Text(notice, "yellow")) for notice in [*status.hints, *notices[-1:]]]
    below = section("So far (Ctrl-C ends)", _figures(history) + alerts)
    title = f"{'Bits' if history.endless else 'Frames'} as the decoder decides them"
    left = height - len(console.render_lines(Group(above, section(title, []), below)))
    return Group(above, section(title, _rows(history, max(1, min(MOST_ROWS, left)), room)), below)


def _tape(columns: Sequence[Mapping[str, Any]], scale: float | None) -> list[Line]:
    """A column for each tick. Amplitudes are drawn by their size against `scale`."""
    arrived, sent, received, marks = Text(), Text(), Text(), Text()
    for column in columns:
        arrived.append(column["bit"] or "·", "bold cyan" if column["bit"] else "dim")
        blank = BLANKS[column["phase"]]
        sent.append(_symbol(column["x"], blank, scale))
        style = "bold reverse red" if column["corrupted"] else ""
        received.append(_symbol(column["y"], blank, scale), style)
        decided = [column["stop"]] if column["stop"] else column["releases"]
        if any(each["wrong"] for each in decided):
            marks.append("✗", "bold red")
        elif column["stop"] or (decided and not column["corrupted"]):
            marks.append("✓", "bold green")
        elif column.get("lost"):
            marks.append("!", "bold yellow")
        else:
            marks.append("^" if column["corrupted"] else " ", "bold red")
    return [("bits in", arrived), ("x sent", sent), ("y received", received), ("", marks)]


def _symbol(symbol: float | None, blank: str, scale: float | None) -> str:
    if symbol is None:
        return blank
    if scale:
        return LEVELS[bisect(LEVEL_EDGES, symbol / scale)]
    return SYMBOLS[int(symbol)] if symbol < len(SYMBOLS) else "#"


def _belief(truth: Mapping[str, Any] | None, late: bool) -> list[Line]:
    mass = truth["mass"] if truth else 0.0
    bits = "the true bits, by the feedback so far" if late else "the bits that have arrived"
    return [("belief", _bar(mass, "magenta") + Text(f" {mass:.1%} on {bits}"))]


def _rows(history: LinkLog, count: int, room: int) -> list[Line]:
    lines: list[Line] = []
    for row in list(history.rows)[-count:]:
        verdict = Text("  ✗ wrong", "bold red") if row.wrong else Text("  ✓ right", "green")
        timing = (
            f"  delay {row.delay:4.1f}"
            if history.endless
            else f"  delay {row.delay:2.0f}  ticks {row.ticks:3}"
        )
        most = max(4, room - len(verdict) - len(timing))
        bits = row.bits if len(row.bits) <= most else row.bits[: most - 1] + "…"
        lines.append(
            (
                f"{'bit' if history.endless else '#'} {row.number}",
                Text.assemble((bits, "cyan"), verdict, timing),
            )
        )
    lines = lines or [("", Text("The first one is on its way.", "dim"))]
    return lines + [("", Text())] * (count - len(lines))


def _figures(history: LinkLog) -> list[Line]:
    status = history.status
    delay, rate = Text("…", "dim"), Text("…", "dim")
    if status.mean_delay is not None and status.rate is not None:
        capacity = history.capacity
        delays = [row.delay for row in history.rows][-BAR_WIDTH:]
        top = max([1, *delays])
        sparks = "".join(SPARKS[round(max(0, each) / top * (len(SPARKS) - 1))] for each in delays)
        since = "each bit" if history.endless else "a frame's last bit"
        delay = Text.assemble(
            (sparks.ljust(BAR_WIDTH), "blue"),
            " ",
            (f"{status.mean_delay:.1f} ticks", "bold"),
            f" on average after {since}",
        )
        rate = Text.assemble(
            _bar(status.rate / capacity if capacity else 1, "green"),
            " ",
            (f"{status.rate:.3f} bits a tick", "bold"),
            f", capacity {capacity:.3f}",
        )
    unit = "bits" if history.endless else "frames"
    counts = Text.assemble(
        f"{status.accepted_bits:,} sent, {status.delivered_bits:,} decided; ",
        (
            f"{status.frame_errors:,} of {status.frames:,} {unit} wrong",
            "bold red" if status.frame_errors else "",
        ),
    )
    lines = [("delay", delay), ("rate", rate), ("noise", _noise(history))]
    lines += [(label, Text(text)) for label, text in extras(status).items()]
    return [*lines, ("bits", counts)]


def _noise(history: LinkLog) -> Text:
    noise = history.noise
    if history.amplitudes:
        return Text(f"Gaussian, by {history.status.true_channel}")
    if noise is None or not (uses := sum(map(sum, noise.counts))):
        return Text("…", "dim")
    hit = np.array(noise.counts)[corruptions(np.array(noise.matrix))].sum()
    name = noise.channel if isinstance(noise.channel, str) else "own channel"
    return Text(f"{hit:,} of {uses:,} symbols corrupted ({hit / uses:.1%}), by {name}")


def _bar(share: float, colour: str) -> Text:
    filled = round(min(1.0, share) * BAR_WIDTH)
    return Text.assemble(("━" * filled, f"bold {colour}"), ("─" * (BAR_WIDTH - filled), "dim"))
