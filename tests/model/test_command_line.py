"""`sedlink channel`, the spec's flags, and errors as one line."""

import json

import pytest
import typer

from sedlink.cli import main as entry_point
from sedlink.cli.spec_options import SpecFields, with_spec_options
from sedlink.model.spec import Spec

with_flags = typer.Typer()


@with_flags.command()
@with_spec_options
def whole(spec: Spec) -> None:
    print(spec.model_dump_json())


@with_flags.command()
@with_spec_options
def given(spec_fields: SpecFields, status: int = 0) -> None:
    print(json.dumps(spec_fields))
    Spec(**spec_fields)
    raise typer.Exit(status)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        if arguments[0] in ("whole", "given"):
            monkeypatch.setattr(entry_point, "app", with_flags)
        monkeypatch.setattr("sys.argv", ["sedlink", *arguments])
        with pytest.raises(SystemExit) as caught:
            entry_point.main()
        return caught.value.code, *capsys.readouterr()

    return run


def test_channel_shows_the_matrix_and_its_figures(run):
    status, out, _ = run("channel", "[[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]]")
    assert status == 0
    assert out.splitlines()[2].split() == ["x=1", "0.5", "0.5", "unused"]
    assert "0.531004 bits a tick" in out
    assert "2.53594 bits, from input 0 against input 2" in out


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("bsc:0.5", "capacity   0 bits a tick"),
        ("gilbert:0,0.5,0.1,0.1", "(an estimate, to about 0.001); taken as memoryless, 0.1887"),
        ("bsc-upto:0.05", "The code weighs 0.002, 0.01, 0.03, 0.05."),
        ("Errors:wire.csv", "A recording of 5 ticks, with 3 errors."),
        ("erasures:wire.csv", "runs of 1.5 on average, and 2 at most"),
        ("erasures:wire.csv", "capacity   0.4 bits a tick (an estimate"),
    ],
)
def test_channel_describes_every_kind(run, tmp_path, name, said):
    (tmp_path / "wire.csv").write_text("hit\n1\n0\n0\n1\n1\n")
    status, out, _ = run("channel", name)
    assert status == 0
    assert said in out


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("Z:0.5", "input_distribution", pytest.approx([0.6, 0.4])),
        ("gilbert:0,0.5,0.1,0.3", "capacity_is_estimate", True),
        ("bsc-upto:0.2", "bound", 0.2),
        ("erasures:0010", "recording", "0010"),
    ],
)
def test_channel_reads_its_own_json_back(run, tmp_path, name, field, value):
    _, out, _ = run("channel", name, "--json")
    assert json.loads(out)[field] == value
    (tmp_path / "saved").write_text(out)
    assert run("channel", "saved", "--json") == (0, out, "")


def test_flags_build_a_spec_from_files_and_json(run, tmp_path):
    (tmp_path / "w.csv").write_text("1;0\n0,25;0,75\n")
    (tmp_path / "law.json").write_text('{"schedule": [0.5, 0]}', encoding="utf-16")
    expected = Spec(
        frame_bits=None, channel=[[1, 0], [0.25, 0.75]], arrivals={"schedule": [0.5, 0]}
    )
    for law in "law.json", '{"schedule": [0.5, 0]}':
        _, out, _ = run("whole", "--frame-bits", "None", "--channel", "w.csv", "--arrivals", law)
        assert Spec.model_validate_json(out) == expected


def test_flags_take_a_chain_from_a_file_late_feedback_and_a_whole_number_in_any_notation(
    run, tmp_path
):
    chain = {"states": ["bsc:0.01", "z:0.3"], "transition": [[0.9, 0.1], [0.3, 0.7]]}
    (tmp_path / "chain.json").write_text(json.dumps(chain))
    _, out, _ = run(
        "whole", "--channel", "chain.json", "--feedback", "Late:2", "--frame-bits", "1e3"
    )
    assert Spec.model_validate_json(out) == Spec(channel=chain, feedback="late:2", frame_bits=1000)


def test_only_the_given_fields_are_passed_on(run):
    status, out, _ = run("given", "--epsilon", "1e-6", "--code", "Block", "--status", "3")
    assert (status, json.loads(out)) == (3, {"code": "block", "epsilon": 1e-6})


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["channel", "log.txt", "--fit"], "give errors:FILE or erasures:FILE"),
        (["whole", "--arrivals", "log.txt"], "as --true-arrivals"),
    ],
)
def test_a_log_in_the_place_of_a_model_is_told_where_it_goes(run, tmp_path, arguments, remedy):
    (tmp_path / "log.txt").write_text("0\n0\n1\n" * 200)
    status, _, err = run(*arguments)
    assert status == 1
    assert remedy in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["channel"], "Missing argument"),
        (["chanel"], "No such command"),
        (["channel", "bsc:0.1", "--\x1b[2J\n"], "No such option"),
        (["whole", "--channel", "bsc:0.5"], "zero capacity"),
        (["whole", "--channel", "errors:0001"], "only be the true channel"),
        (["channel", "errors:"], "recording of errors is empty"),
        (["channel", "erasures:missing.txt"], "cannot read 'missing.txt'"),
        (["channel", "missing.csv"], "cannot read 'missing.csv'"),
        (["channel", "."], "cannot read '.'"),
        (["whole", "--frame-bits", "many"], "--frame-bits takes a whole number"),
        (["whole", "--frame-bits", "8.5"], "--frame-bits takes a whole number"),
        (["whole", "--code", "exact"], "too long for code exact"),
        (["whole", "--arrivals", "{q"], "not valid JSON"),
        (["given", "--epsilon", "0.7"], "epsilon: must be"),
    ],
)
def test_every_error_is_one_printable_line(run, arguments, cause):
    status, _, err = run(*arguments)
    assert status != 0
    assert cause in err
    assert err.removesuffix("\n").isprintable()
