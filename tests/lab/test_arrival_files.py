"""Traces of arrivals, as people save them."""

import io
import json

import numpy as np
import pytest

from sedlink import InputError, lab
from sedlink.model.arrivals import Schedule
from sedlink.model.files.arrival_times import arrivals_named

TICKS = np.array([0, 3, 3, 10, 997, 1004, 1500, 1503])
GAPS = np.diff(TICKS)


def lines(header, form, values=TICKS):
    return header + "".join(form.format(value, n=n) + "\n" for n, value in enumerate(values))


def saved(save, values=TICKS, **options):
    save(file := io.BytesIO(), values, **options)
    return file.getvalue()


def read(tmp_path, name, data):
    (tmp_path / "run").write_bytes(data if isinstance(data, bytes) else data.encode())
    return arrivals_named(name, tmp_path)


SECONDS, CLOCK = TICKS / 1000, np.datetime64("2026-03-04T23:59:59") + TICKS.astype("m8[ms]")


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("run", lines("", "{}")),
        ("run", lines("", "{},").replace("\n", " ")),
        ("run", lines("Run 3 of the sensor\n\ntick\n", "{}", TICKS + 5).encode("utf-16")),
        ("run", lines("tick\n", '"{:,}"')),
        ("run", lines(",0\n", "{n},{}")),
        ("run", lines("n;Arrival tick;bit\n", "{n};{};1") + "Total;8;\n"),
        ("run", saved(np.save)),
        ("run", saved(np.savetxt)),
        ("run", f"ticks = {TICKS.tolist()}"),
        ("run", json.dumps({"ticks": list(map(str, TICKS))})),
        ("run", json.dumps({"gaps": GAPS.tolist()})),
        ("run", lines("inter-arrival\n", "{}", GAPS)),
        ("run", saved(np.savetxt, GAPS, header="gaps")),
        ("gaps:run", lines("", "{}", GAPS)),
        ("run@1ms", lines("gap (µs)\n", "{}", GAPS * 1000)),
        ("run@1ms", lines("", "{:.3f}", SECONDS)),
        ("run@0.001", lines("", "{:.3f}", SECONDS).replace(".", ",")),
        ("run@1 ms", lines("value\ttime\nV\ts\n", "0.5\t{:.4f}", SECONDS + 1.7e9)),
        ("run@1ms", lines("", "{}", TICKS * 10**6 + 17 * 10**17)),
        ("run@2ms", lines("id,timeMs\n", "{n},{}", TICKS * 2)),
        ("run@1ms", lines("timestamp,value\n", "{}Z,7", CLOCK)),
        ("run@1ms", lines("", "Mar 4 2026 1:02:{:06.3f} PM", SECONDS)),
        ("run@1ms", json.dumps({"times": SECONDS.tolist()})),
        ("run", json.dumps({"times": SECONDS.tolist(), "tick": 0.001})),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_every_form_gives_the_same_ticks(tmp_path, name, data):
    trace = read(tmp_path, name, data)
    assert trace.ticks(0, len(trace)).tolist() == (TICKS + 1).tolist()


def test_bare_gaps_and_a_mark_for_each_tick_are_told_from_ticks(tmp_path):
    gaps = np.random.default_rng(0).geometric(0.4, 60)
    ticks = np.cumsum([1, *gaps])
    marks = np.isin(np.arange(ticks[-1] + 3), ticks).astype(int)
    for data in lines("", "{}", gaps), lines("", "{}", marks), lines("tick,bit\n", "{n},{}", marks):
        assert read(tmp_path, "run", data).ticks(0, 61).tolist() == ticks.tolist()


def test_a_law_is_a_name_or_a_file(tmp_path):
    assert arrivals_named("onoff:0.5,0.1,0.2") == "onoff:0.5,0.1,0.2"
    assert read(tmp_path, "run", '{"schedule": [0.5, 1]}') == Schedule(schedule=(0.5, 1))
    with pytest.raises(InputError, match=r"cannot read .*lost\.csv"):
        lab.read_arrivals(tmp_path / "lost.csv")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("run", "", "no plain numbers"),
        ("run", "tick\nca. 3\n5\n9\n", "line 2 has 'ca. 3'"),
        ("run", "3\n5\nNaN\n9\n", "line 3 has 'NaN'"),
        ("run", "n,gap\n0,\n1,\n2,\n", "line 2 has an empty cell"),
        ("run", "3\n9\n5\n", "entry 3 .* gaps:FILE"),
        ("run", "0.5\n0.7\n", "FILE@1ms"),
        ("run", "time_ms\n5\n7\n", "FILE@1ms"),
        ("run", "10:00:01\n10:00:05\n", "FILE@1ms"),
        ("run", "a,b\n1,5\n4,7\n9,8\n", "2 columns could be the trace"),
        ("run@1s", "1/2/2026 23:59:59\n2/2/2026 00:00:05\n", "dates .* could be misread"),
        ("run@soon", "1\n5\n", "a tick's length"),
        ("run@1ns", "1\n5\n", "Is the length of a tick right"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cause(tmp_path, name, data, message):
    with pytest.raises(InputError, match=f"run': .*{message}"):
        read(tmp_path, name, data)
