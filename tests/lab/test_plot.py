import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from sedlink import InputError, lab
from sedlink.lab.figures.axis import PARAMETER_LABELS
from sedlink.lab.figures.plotting import select
from sedlink.model.channel.named import FAMILIES
from tests.lab.made_up import results_for

BACK = {"feedback_channel": "bsc:0.02"}


def drawn(grid, **options):
    (axes,) = lab.plot(results_for(grid), **options).axes
    return axes, {bars.get_label(): list(bars.lines[0].get_xdata()) for bars in axes.containers}


@pytest.mark.parametrize(
    ("grid", "places", "label"),
    [
        ({"channel": ["biawgn:10,8", "biawgn:-4..2..2,8"]}, [-4, -2, 0, 2, 10], "(dB)"),
        ({"channel": ["biawgn:0.5,8", "biawgn:10,8"]}, [0.5, 10], "channel biawgn:x,8"),
        ({"channel": "biawgn:0,4..16..12"}, [4, 16], "levels"),
        ({"channel": ["bac:0.2,0.3", "bac:0.1,0.2"]}, [0.1, 0.2], "bac:x,…"),
        ({"arrivals": "onoff:0.5,0.1..0.2..0.1,0.5"}, [0.1, 0.2], "asleep"),
        ({"feedback": "late:0..12..4", "code": "spread"}, [0, 4, 8, 12], "$D$ (ticks)"),
        ({"feedback": ["every:10", "instant"], "code": "spread"}, [1, 10], "$K$ (ticks)"),
        ({"stop": "deadline:90..100..10"}, [90, 100], "$N$ (ticks)"),
        ({"channel": "bsc-upto:0.5", "true_channel": "bsc:0..0.04..0.02"}, [0, 0.02, 0.04], "bsc"),
        ({"channel": "awgn:-1..1"}, [-1, 0, 1], "SNR (dB)"),
        ({"feedback_channel": "bsc:0..0.1..0.05"}, [0, 0.05, 0.1], "feedback channel bsc:x"),
        (BACK | {"true_feedback_channel": ["none", "bsc:0.1"]}, [0.02, 0.1], "true feedback"),
        (BACK | {"feedback_symbols": [3, 5]}, [3, 5], "way back"),
        ({"true_arrivals": "bernoulli:0.3..0.5..0.1"}, [0.3, 0.4, 0.5], "true arrivals"),
        ({"arrivals": "periodic:9..10"}, [9, 10], "ticks per bit"),
        ({"true_channel": "bsc:0.01..0.03..0.01"}, [0.01, 0.02, 0.03], "true channel"),
        ({"channel": "bsc:0.1..0.2..0.1", "true_channel": "bsc:0.1"}, [0.1, 0.2], ", channel"),
    ],
)
def test_the_axis_is_the_parameter_that_varies(grid, places, label):
    axes, curves = drawn(grid)
    assert list(curves.values()) == [places]
    assert label in axes.get_xlabel()
    assert axes.get_xscale() == "linear"


def test_a_second_parameter_makes_curves():
    _, curves = drawn({"channel": "biawgn:0..4..2,4..16..12"})
    assert list(curves.items()) == [("biawgn:x,4", [0, 2, 4]), ("biawgn:x,16", [0, 2, 4])]


def test_codes_that_know_their_channel_are_one_curve_against_the_true_one():
    crossovers = "bsc:0.1..0.3..0.1"
    misstated = {"channel": ["bsc:0.1", "bsc-upto:0.5"], "true_channel": crossovers}
    _, curves = drawn([{"channel": crossovers}, misstated], x="true_channel")
    names = "bsc-upto:0.5", "bsc:0.1", "knows the channel"
    assert curves == {name: [0.1, 0.2, 0.3] for name in names}


def test_curves_names_and_tables_are_in_numeric_order():
    channels = ["biawgn:-4,8", "biawgn:-2,8", "biawgn:2,8", "biawgn:10,8", "bsc:1e-05", "bsc:0.1"]
    grid = {"channel": sorted(channels), "frame_bits": [16, 4]}
    assert list(drawn(grid)[1]) == channels
    assert [name.get_text() for name in drawn(grid, x="channel")[0].get_xticklabels()] == channels
    rows = select(results_for(grid), {})
    assert [(row["channel"], row["frame_bits"]) for row in rows] == [
        (channel, bits) for channel in channels for bits in (4, 16)
    ]


@pytest.mark.parametrize(
    "where",
    [
        {"channel": "BSC: 2e-2", "seed": 2**62, "epsilon": "0.000001"},
        {"true_channel": "bsc:0.020", "seed": str(2**62), "frame_bits": 64.0},
    ],
)
def test_where_takes_any_spelling_of_a_number(where):
    results = results_for({"channel": ["bsc:0.02", "bsc:0.2"], "seed": [2**62, 2**62 + 1]})
    assert select(results, where) == [results[0].row()]


def test_where_looks_past_round_off_on_either_side():
    crossovers = np.arange(0.1, 0.35, 0.1)
    results = results_for({"channel": [f"bsc:{p}" for p in crossovers], "epsilon": crossovers})
    stored = replace(results[-1], settings=results[-1].settings | {"epsilon": 0.1 + 0.2})
    for value in 0.3, crossovers[2]:
        where = {"epsilon": value, "channel": f"bsc:{value}"}
        assert select([*results, stored], where) == [results[-1].row(), stored.row()]


def test_a_figure_shows_itself_and_pyplot_shows_it_too(tmp_path):
    (tmp_path / "screen.py").write_text(
        "from matplotlib.backend_bases import FigureManagerBase\n"
        "from matplotlib.backends.backend_agg import FigureCanvasAgg\n"
        "class Window(FigureManagerBase):\n"
        "    def show(self): print(self.canvas.figure.axes[0].get_ylabel()[:4])\n"
        "class FigureCanvas(FigureCanvasAgg): manager_class = Window\n"
    )
    script = (
        "import sys; from sedlink import lab; from tests.lab.made_up import results_for\n"
        "saved = lab.plot(r := results_for({}), sys.argv[1], y='rate')\n"
        "assert 'matplotlib.pyplot' not in sys.modules\n"
        "saved.show(); import matplotlib.pyplot as plt; plt.close()\n"
        "lab.plot(r); plt.show()"
    )
    screen = os.environ | {"MPLBACKEND": "module://screen", "PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", script, tmp_path / "a.svg"]
    assert subprocess.check_output(command, env=screen, text=True).split() == ["rate", "mean"]


def test_the_tail_is_drawn_on_a_log_scale_without_overloaded_points():
    grid = {"frame_bits": 4, "arrivals": "bernoulli:0.8", "continuous": [False, True]}
    plain, overloaded = results = lab.sweep(grid, trials=500)
    (axes,) = lab.plot(results, y="miss_chance").axes
    (line,) = [line for line in axes.lines[1:] if len(line.get_xdata())]
    counts = plain.tally.delay_counts
    assert line.get_xydata().tolist() == [
        [deadline, sum(n for delay, n in counts.items() if delay > deadline) / 500]
        for deadline in range(min(counts), max(counts))
    ]
    assert (axes.get_yscale(), "overloaded" in axes.get_ylabel()) == ("log", True)
    with pytest.raises(InputError, match="no point has any mean_delay; the link is overloaded"):
        lab.plot([overloaded])


def test_any_percentile_and_the_estimated_error_rate_are_drawn_with_their_bars():
    results = lab.sweep({"frame_bits": [2, 4], "epsilon": 1e-9}, trials=2000)
    tally, row = results[0].tally, results[0].row()
    margin = 1.96 * row["error_estimate_se"]
    for y, bar in [
        ("delay_p99.5", tally.percentile_interval(99.5)),
        ("error_estimate", (row["error_estimate"] - margin, row["error_estimate"] + margin)),
    ]:
        (bars,) = lab.plot(results, y=y).axes[0].containers[0].lines[2]
        assert bars.get_segments()[0][:, 1].tolist() == pytest.approx(bar, abs=0)


def test_one_result_is_drawn_and_anything_else_is_refused():
    (result,) = results_for({})
    assert select(result, {}) == [result.row()]
    with pytest.raises(InputError, match=r"what `lab\.sweep` returned"):
        lab.plot([result.row()])


def test_every_parameter_of_a_named_channel_has_a_label():
    assert {name: len(PARAMETER_LABELS[name]) for name in FAMILIES} == {
        name: len(parameters) for name, parameters in FAMILIES.items()
    }
