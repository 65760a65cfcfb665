import csv
import json

import pytest
from typer.testing import CliRunner

from sedlink import lab
from sedlink.cli.main import app
from sedlink.lab.paper import (
    FIGURES,
    Study,
    delay,
    late,
    make_figure,
    rate,
    reliability,
    stream,
    type_sets,
    unknown,
    way_back,
)
from sedlink.lab.paper.learned import deepvlf, lightcode


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    return folder, {name: make_figure(name, Study(effort=0.05), folder) for name in FIGURES}


def rows_of(folder, name):
    def parse(cell):
        try:
            return json.loads(cell or "null")
        except ValueError:
            return cell

    rows = csv.DictReader((folder / f"{name}.csv").read_text().splitlines())
    return [{column: parse(cell) for column, cell in row.items()} for row in rows]


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_comes_with_its_numbers_and_its_claims(made, name):
    folder, claims = made
    if name != "deepvlf":  # Only a table.
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert "<svg" in (folder / f"{name}.svg").read_text()
    assert len(rows_of(folder, name)) >= 9
    assert {claim.verdict for claim in claims[name]} & {"holds", "FAILS"}


def test_the_appendixs_heuristic_is_reported_as_failing(made):
    (claim,) = (claim for claim in made[1]["type_sets"] if "⌊qt⌋" in claim.claim)
    assert claim.verdict == "FAILS"


def test_each_rate_comes_with_the_bounds_for_its_channel_and_length(made):
    rows = rows_of(made[0], "rate")
    for row in rows[0], rows[-1]:
        setting = row["channel"], row["frame_bits"], row["epsilon"]
        assert row["converse"] == lab.converse_rate(*setting)
        assert row["stop_feedback"] == lab.stop_feedback_rate(*setting)


def scaled(rows, column, factor, **where):
    return [
        row | {column: row[column] * factor(row)}
        if row.items() >= where.items() and row[column] is not None
        else row
        for row in rows
    ]


def curves(rows):
    return [row for row in rows if row["channel"] == "bsc:0.02"]


def latencies(rows):
    return [row for row in rows if row["panel"] == "latency"]


@pytest.mark.parametrize(
    ("name", "judge", "spoil"),
    [
        (
            "rate",
            lambda rows: rate.beats(curves(rows), "block", "periodic:1"),
            ("rate", lambda _: 2, {"code": "block", "frame_bits": 32}),
        ),
        (
            "rate",
            lambda rows: rate.gap_is_negligible([r for r in rows if r["frame_bits"] >= 8]),
            ("rate", lambda _: 1.5, {"code": "exact"}),
        ),
        ("rate", lambda rows: rate.matches_published(rows[-1]), ("mean_delay", lambda _: 1.3, {})),
        (
            "type_sets",
            lambda rows: type_sets.time_is_polynomial(
                [row | {"tick_us": row["before"]} for row in rows]
            ),
            ("before", lambda row: row["tick"] ** 3, {}),
        ),
        (
            "entropy",
            lambda rows: reliability.matches_paper(rows[:3]),
            ("entropy", lambda _: 1.5, {}),
        ),
        ("delay", delay.tree_is_flat, ("mean_delay", lambda _: 9, {"frame_bits": 1000})),
        ("delay", delay.typeset_falls_behind, ("mean_delay", lambda _: 0.1, {"frame_bits": 64})),
        (
            "stream",
            lambda rows: stream.stream_is_quickest([r for r in latencies(rows) if r["q"] < 0.25]),
            ("latency", lambda _: 9, {"frame_bits": None}),
        ),
        (
            "stream",
            lambda rows: stream.spread_is_quicker([r for r in latencies(rows) if r["q"] == 0.2]),
            ("latency", lambda _: 2, {"code": "spread"}),
        ),
        (
            "stream",
            lambda rows: stream.stays_flat([row for row in rows if row["panel"] == "unbroken"]),
            ("latency", lambda _: 2, {"tenth": 10}),
        ),
        ("late", late.beats_interleaving, ("mean_delay", lambda _: 3, {"code": "spread"})),
        (
            "deepvlf",
            lambda rows: deepvlf.needs_no_more(rows, deepvlf.OURS[0]),
            ("uses", lambda _: 1.5, {"snr_db": 0, "code": "tree"}),
        ),
        (
            "deepvlf",
            lambda rows: deepvlf.needs_no_more(rows, deepvlf.OURS[3]),
            ("uses", lambda _: 1.2, {"snr_db": 0, "code": "amplitude"}),
        ),
        (
            "lightcode",
            lambda rows: lightcode.needs_less_power([row for row in rows if row["uses"] in (7, 8)]),
            ("snr_db", lambda _: -1, {"uses": 8, "code": "amplitude"}),
        ),
    ],
)
def test_a_verdict_follows_the_numbers(made, name, judge, spoil):
    rows, (column, factor, where) = rows_of(made[0], name), spoil
    assert judge(rows).holds
    assert not judge(scaled(rows, column, factor, **where)).holds


def test_one_point_over_epsilon_fails_the_claim_on_errors():
    rows = [{"errors": 30, "trials": 100_000}] * 20
    assert rate.errors_within_epsilon(rows).holds
    assert not rate.errors_within_epsilon([*rows, {"errors": 30, "trials": 1000}]).holds


def test_the_code_that_learns_keeps_epsilon_where_the_one_that_assumes_does_not(made):
    rows = rows_of(made[0], "unknown")
    assert unknown.learning_keeps_epsilon(rows).holds
    swap = {"knows": "knows", "learns": "assumes", "assumes": "learns"}
    swapped = [row | {"curve": swap[row["curve"]]} for row in rows]
    assert not unknown.learning_keeps_epsilon(swapped).holds


def test_a_count_over_its_bound_fails_the_claim():
    row = {"q": 0.5, "tick": 9, "after": 50.0, "after_se": 1.0}
    assert type_sets.within_bound([row | {"after_bound": 48.0}], "after").holds
    assert not type_sets.within_bound([row | {"after_bound": 46.0}], "after").holds


def test_the_command_names_the_assumption_that_fails(tmp_path):
    (tmp_path / "reliability.png").write_text("from another channel")
    flags = ["--only", "reliability", "--channel", "bec:0.3", "--out", str(tmp_path), "--json"]
    (row,) = json.loads(CliRunner().invoke(app, ["paper", *flags]).stdout)
    assert row["verdict"] == "does not apply"
    assert "assumption 5" in row["measured"]
    assert [path.name for path in tmp_path.iterdir()] == ["claims.csv"]


def test_the_claim_on_the_way_back_can_fail(made):
    rows = rows_of(made[0], "way_back")
    assert way_back.sure_keeps_epsilon(rows).holds
    wrong = [row | {"errors": row["trials"] // 2} for row in rows]
    assert not way_back.sure_keeps_epsilon(wrong).holds
