import json
import re

import numpy as np
import pytest

from sedlink import Spec, lab
from sedlink.cli.lab.sweep import parse_axis
from sedlink.errors import InputError
from sedlink.lab.sweeps.grid import expand
from sedlink.lab.sweeps.plan import read_plan

MATRIX = [[0.9, 0.1], [0.2, 0.8]]
PLAN = """\
epsilon = 1e-3  # for both grids: ε
trials = 50

[[grid]]
code = ["tree", "block"]
frame_bits = [4, 8]

[[grid]]
frame-bits = "none"
trials = 9e3
arrivals = "bernoulli:0.2"
channel = ["bsc:0.1", "matrix.json"]
"""


def settings(grid, name):
    return [point.settings[name] for point, _ in expand(grid)]


def test_a_matrix_is_one_value_and_a_list_of_channels_is_an_axis():
    label = "[[0.9,0.1],[0.2,0.8]]"
    assert settings({"channel": MATRIX}, "channel") == [label]
    assert settings({"channel": np.array(MATRIX)}, "channel") == [label]
    assert settings({"channel": [MATRIX, "z:0.3"]}, "channel") == [label, "z:0.3"]


def test_any_iterable_is_an_axis():
    assert settings({"frame_bits": range(2, 5)}, "frame_bits") == [2, 3, 4]
    assert settings({"epsilon": np.logspace(-3, -2, 2)}, "epsilon") == pytest.approx([1e-3, 1e-2])


def test_other_spellings_of_a_point_are_the_same_point():
    grid = {"channel": ["bsc:0.02", " BSC:0.020"], "true_channel": [None, "none", "bsc:0.02"]}
    assert len(expand([grid, {"stop": "sure", "seed": 0}])) == 1


def test_round_off_makes_no_other_point():
    assert settings({"epsilon": [*np.logspace(-5, -4, 2), 1e-5]}, "epsilon") == [1e-5, 1e-4]
    assert settings({"epsilon": [10**-2.5, np.nextafter(10**-2.5, 1)]}, "seed") == [0]
    assert settings({"epsilon": 10**-2.5}, "epsilon") == [10**-2.5]
    assert settings({"frame_bits": np.geomspace(8, 64, 4)}, "frame_bits") == [8, 16, 32, 64]
    names = [f"biawgn:{snr},8" for snr in np.arange(-0.3, 0.15, 0.1)]
    assert settings({"channel": names}, "channel") == [
        f"biawgn:{snr},8" for snr in (-0.3, -0.2, -0.1, 0, 0.1)
    ]
    assert settings({"arrivals": f"periodic:{2**0.5 * 2**0.5}"}, "arrivals") == ["periodic:2"]


def test_an_edited_arrival_function_is_another_point():
    def law(late):
        return lambda string, tick: (0.5, 0.25, 0.25) if len(string) < 3 else (late, 0, 1 - late)

    grid = {"code": "exact", "frame_bits": 5, "arrivals": [law(0.5), law(0.5), law(0.6)]}
    assert len(expand(grid)) == 2


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({"framebits": 8}, {}, "unknown field; did you mean frame_bits"),
        ({"frame_bits": []}, {}, "frame_bits: the list is empty"),
        ({"frame_bits": [8, 0]}, {}, r"frame_bits: .* \(at frame_bits=0\)"),
        ({"epsilon": [1e-3, 0.7]}, {}, "epsilon: "),
        ({"channel": ["bsc:0.1", "bsc:0.5"]}, {}, "channel: .*zero capacity"),
        ({"true_channel": ["bsc:0.1", "bec:0.1"]}, {}, "true_channel: "),
        ({"code": ["tree", "exact"], "frame_bits": 64}, {}, "frame_bits=64 is too long"),
        ({"seed": -1}, {}, "seed: "),
        ({"seed": range(1000), "frame_bits": range(1, 1000)}, {}, "999,000 points"),
        ("frame_bits", {}, "grid: "),
        ({}, {"trials": 0}, "trials: "),
        ({"trials": [5, 6]}, {}, "trials: "),
        ({}, {"errors": 2.5}, "errors: "),
        ({}, {"precision": 5}, "precision: "),
        ({}, {"workers": 0}, "workers: "),
        ({}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "workers or a scheduler"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(tmp_path, grid, options, message):
    with pytest.raises(InputError, match=message):
        lab.sweep(grid, tmp_path / "sweep.csv", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "texts", "values"),
    [
        ("frame_bits", ["2..4, 16..48..16", "None"], [2, 3, 4, 16, 32, 48, None]),
        ("channel", ["qsc:4,0.3, bac:0.1,2e-1,z:0.3"], ["qsc:4,0.3", "bac:0.1,0.2", "z:0.3"]),
        ("channel", [str(MATRIX)], [MATRIX]),
        ("arrivals", ["onoff:0.5,0.01,0.02,periodic:2"], ["onoff:0.5,0.01,0.02", "periodic:2"]),
        ("true_channel", ["none,bsc:0.5"], ["none", "bsc:0.5"]),
    ],
)
def test_flags_list_their_values(name, texts, values):
    assert parse_axis(name, texts) == values


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1253", "\r")],
)
def test_a_plan_is_the_union_of_its_grids(tmp_path, encoding, newline):
    (tmp_path / "matrix.json").write_text(str(MATRIX))
    (tmp_path / "plan.toml").write_text(PLAN, encoding=encoding, newline=newline)
    plan = read_plan(tmp_path / "plan.toml")

    assert plan.out == tmp_path / "plan.csv"
    assert [until.trials for _, until in expand(plan.grids)] == [50] * 4 + [9000] * 2
    assert settings(plan.grids, "frame_bits") == [4, 8, 4, 8, None, None]
    assert settings(plan.grids, "epsilon") == [1e-3] * 6
    assert settings(plan.grids, "channel")[-1] == "[[0.9,0.1],[0.2,0.8]]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("channel = bsc:0.02", "not valid TOML.*line 1"),
        ("trails = 5", "did you mean trials"),
        ("version = 2", "upgrade sedlink"),
        ('[grid]\nframe_bits = 4\nout = "a.csv"', "out: .* move it above"),
        ("trials = 5", "no grid"),
        ("frame_bits = 4\nframe-bits = 8", "twice"),
        ("grid = 4", "grid: "),
        ("", "no grid"),
    ],
)
def test_a_bad_plan_names_the_file_and_the_cause(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(InputError, match=f"plan.toml: .*{message}"):
        read_plan(tmp_path / "plan.toml")


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("channel", "biawgn:-2..2..2,8", ["biawgn:-2,8", "biawgn:0,8", "biawgn:2,8"]),
        ("channel", "qsc:2..3, 0.1..0.2..0.1", [f"qsc:{q},0.{p}" for q in (2, 3) for p in (1, 2)]),
        ("channel", "z:0.1..0.7..0.1", [f"z:0.{tenths}" for tenths in range(1, 8)]),
        ("true_channel", "bsc:0.05..0.02..-0.02", ["bsc:0.05", "bsc:0.03"]),
        ("arrivals", "periodic:1..2", ["periodic:1", "periodic:2"]),
        ("feedback", "late:0..2", ["instant", "late:1", "late:2"]),
        ("epsilon", "1e-3..3e-3..1e-3", [0.001, 0.002, 0.003]),
        ("frame_bits", "8..30..8", [8, 16, 24]),
        ("seed", f"{2**62}..{2**62 + 1}", [2**62, 2**62 + 1]),
    ],
)
def test_a_range_is_exact_in_python_flags_and_plans(tmp_path, name, text, values):
    (tmp_path / "plan.toml").write_text(f'{name} = "{text}"')
    for grid in {name: text}, {name: parse_axis(name, [text])}:
        assert settings(grid, name) == values
    assert settings(read_plan(tmp_path / "plan.toml").grids, name) == values


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("frame_bits", "8:8:32", "as in 8..32..8,"),
        ("frame_bits", "8:32:8", "as in 8..32..8,"),
        ("seed", "1-5", "as in 1..5,"),
        ("channel", "biawgn:-4:2:6,8", "as in -4..6..2,"),
        ("channel", "biawgn:0,4:4:16", "as in 4..16..4,"),
        ("channel", "bsc:0.01..0.05", "with a step unless"),
        ("frame_bits", "8..", "as in 8..32..8"),
        ("frame_bits", "32..8", "leads from FIRST to LAST"),
        ("frame_bits", "8..32..0", "leads from FIRST to LAST"),
        ("channel", "bsc:0..1..1e-9", "at most 100,000"),
        ("channel", "bac:0..1..1e-3,0..1..1e-3", "over 100,000"),
    ],
)
def test_a_bad_range_shows_our_form(name, text, message):
    for read in lambda: expand({name: text}), lambda: parse_axis(name, [text]):
        with pytest.raises(InputError, match=f"^{name}: .*{re.escape(message)}"):
            read()


def test_feedback_is_part_of_a_point_and_chooses_its_default_code():
    grid = {"feedback": parse_axis("feedback", ["instant,late:0, Late:2,every:1..2"])}
    assert settings(grid, "feedback") == ["instant", "late:2", "every:2"]
    assert settings(grid, "code") == ["tree", "spread", "spread"]


def test_plans_and_flags_read_chains_and_recordings_from_files(tmp_path):
    chain = {"states": ["bsc:0", "bsc:0.3"], "transition": [[0.9, 0.1], [0.5, 0.5]]}
    (tmp_path / "chain.json").write_text(json.dumps(chain))
    (tmp_path / "12-21").write_text("0\n0\n1\n")
    (tmp_path / "plan.toml").write_text('true_channel = ["chain.json", "errors:12-21"]')
    flag = f"{tmp_path}/chain.json,errors:{tmp_path}/12-21"
    expected = expand({"true_channel": [chain, {"errors": "001"}]})
    assert expand(read_plan(tmp_path / "plan.toml").grids) == expected
    assert expand({"true_channel": parse_axis("true_channel", [flag])}) == expected


def test_a_spec_or_its_fields_is_a_grid():
    spec = Spec(channel=MATRIX, arrivals={"schedule": [0.5, 1]}, frame_bits=8)
    ((point, _),) = expand([spec, spec.model_dump(), spec.model_dump(mode="json")])
    assert point.spec == spec


def test_a_grids_own_target_replaces_the_sweeps():
    grids = [{"frame_bits": 2}, {"frame_bits": 3, "trials": 7}]
    assert [result.tally.trials for result in lab.sweep(grids, trials=4)] == [4, 7]


def test_whole_numbers_come_in_any_type():
    grid = {"frame_bits": np.linspace(4, 8, 2), "seed": np.float32(3)}
    results = lab.sweep(grid, trials=1e1, errors=np.array(5), workers=np.int64(1))
    assert results == lab.sweep({"frame_bits": [4, 8], "seed": 3}, trials=10, errors=5)
    assert lab.error_interval(3, np.nextafter(1e3, 0)) == lab.error_interval(3, 1000)
    assert lab.error_interval(3.0, 1e3) == lab.error_interval(3, 1000)
