"""The look of every figure: colours that the colour-blind can tell apart, each with its marker."""

import io
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, NullLocator

from sedlink.lab.files import check_replaceable, write_whole
from sedlink.model.catalogue import CODES

# Okabe and Ito's palette.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "D", "^", "v", "P", "X", "<")
# The codes whose curves often overlap get the first colours, which differ most.
_FIRST_CODES = ("tree", "typeset", "block", "causal-pm")
CODE_LOOKS = {code: index for index, code in enumerate(dict.fromkeys([*_FIRST_CODES, *CODES]))}
GUIDE: dict[str, Any] = {"color": "0.4", "linestyle": ":", "linewidth": 1.1}
PANEL_INCHES = (3.7, 3.0)

RC_PARAMS: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 10,
    "figure.titlesize": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "lines.linewidth": 1.3,
    "lines.markersize": 3.8,
    "errorbar.capsize": 0,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
}


def look(index: int, **changes: Any) -> dict[str, Any]:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    return {"color": colour, "marker": marker, **changes}


def code_look(code: str, **changes: Any) -> dict[str, Any]:
    """`exact` and `tree` often lie on top of `typeset`, and must leave it showing."""
    special: dict[str, dict[str, Any]] = {
        "exact": {"color": "k", "marker": "o", "ms": 8, "mfc": "none", "mew": 0.7, "ls": "none"},
        "tree": {"markersize": 3, "linestyle": (0, (4, 2))},
        "typeset": {"markersize": 4.4},
    }
    return look(CODE_LOOKS[code], label=code, **special.get(code, {})) | changes


class _ShownFigure(Figure):
    """Shows itself on the screen, and in a notebook that has not imported pyplot."""

    def show(self, warn: bool = True) -> None:
        """A script waits until the window is closed."""
        from matplotlib import pyplot

        hand_to_pyplot(self)
        pyplot.show()

    def _ipython_display_(self) -> None:
        """Once: pyplot would show it again as the cell ends."""
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close(self)
        sys.modules["IPython.display"].display_png(self._repr_png_(), raw=True)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with matplotlib.rc_context(RC_PARAMS):
            self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def hand_to_pyplot(figure: Figure) -> None:
    """Make it pyplot's current figure. Windows belong to the main thread."""
    from matplotlib import pyplot

    if threading.current_thread() is threading.main_thread():
        number = getattr(figure.canvas.manager, "num", None)
        if number is None or not pyplot.fignum_exists(number):
            made: Any = lambda **_: figure  # noqa: E731
            with matplotlib.rc_context({"figure.max_open_warning": 0}):
                pyplot.figure(FigureClass=made)


@contextmanager
def panels(
    columns: int, *, rows: int = 1, width: float = 1.0
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure that needs no screen and leaves pyplot's state alone."""
    with matplotlib.rc_context(RC_PARAMS):
        size = (PANEL_INCHES[0] * columns * width, PANEL_INCHES[1] * rows**0.8)
        figure = _ShownFigure(figsize=size, layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def legend_below(figure: Figure, axes: Axes) -> None:
    """One row for all the panels, with the entries of this one."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=len(labels),
        columnspacing=1.1,
        handletextpad=0.4,
        fontsize=9,
    )


def log_axis(axes: Axes, which: str, base: int = 10) -> None:
    """Logarithmic, with plain numbers for labels."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    (axes.set_xscale if which == "x" else axes.set_yscale)("log", base=base)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    if base != 10:
        axis.set_minor_locator(NullLocator())


def save(figure: Figure, paths: Sequence[Path]) -> None:
    # With a fixed salt and no date, the same numbers give the same SVG file.
    with matplotlib.rc_context(RC_PARAMS | {"svg.hashsalt": "sedlink", "pdf.fonttype": 42}):
        for path in paths:
            check_replaceable(path)
            kind, image = path.suffix.lower()[1:], io.BytesIO()
            metadata = {"Date": None} if kind == "svg" else None
            figure.savefig(image, format=kind, dpi=200, metadata=metadata)
            write_whole(path, image.getvalue())
