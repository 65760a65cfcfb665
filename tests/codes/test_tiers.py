"""Plain Python and machine code give the same bits, so a run may change over at any time."""

import os
import random
import subprocess
import sys
from operator import itemgetter

import numpy as np
import psutil
import pytest

from sedlink import Spec
from sedlink.codes.kernel import jit
from sedlink.codes.kernel.entries.trials import run
from sedlink.codes.kernel.jit import cache, tiers
from sedlink.codes.kernel.jit.unit import Unit
from sedlink.codes.measuring import bench
from sedlink.codes.noise import Noise
from sedlink.codes.trials import run_trials
from tests.codes.digests import RECORDED, SPECS, digest_of
from tests.support.cluster import environment, eventually


@pytest.fixture(autouse=True)
def mode_restored():
    before = tiers.mode()
    yield
    tiers.set_mode(before)


@pytest.mark.parametrize("name", SPECS)
def test_changing_over_at_seeded_ticks_changes_no_digest(name, monkeypatch):
    rng, apply, modes = random.Random(name), Noise.apply, []

    def change_and_apply(noise, uses):
        modes.append("never" if len(modes) == 1 or rng.random() < 0.3 else "first")
        tiers.set_mode(modes[-1])
        return apply(noise, uses)

    monkeypatch.setattr(Noise, "apply", change_and_apply)
    assert digest_of(SPECS[name]) == RECORDED[name]
    assert set(modes) == {"never", "first"}


@pytest.mark.parametrize(
    ("fields", "world"),
    [
        ({"channel": "awgn:3"}, {}),
        ({"channel": "awgn:-1", "arrivals": "at-once", "stop": "deadline:9"}, {}),
        ({"channel": "bec:0.3", "code": "block"}, {"continuous": True}),
        ({"frame_bits": None}, {"continuous": True}),
        ({"feedback_channel": "bsc:0.05"}, {}),
        ({"frame_bits": 150, "arrivals": "periodic:1"}, {"true_channel": "bsc:0.1"}),
    ],
    ids=str,
)
def test_trials_are_the_same_in_both_tiers(fields, world):
    spec, runs = Spec(frame_bits=3, epsilon=0.01).replace(**fields), []
    for mode in "first", "never":
        tiers.set_mode(mode)
        runs.append(tuple(run_trials(spec, 0, 2, seed=2, **world)))
    np.testing.assert_equal(*runs)


@pytest.mark.parametrize(
    "fields",
    [
        {"frame_bits": 120},
        {"feedback": "late:2"},
        {"channel": "awgn:3"},
        {"code": "block"},
        {"frame_bits": 200},
        {"frame_bits": None},
        {"stop": "deadline:40"},
    ],
    ids=str,
)
def test_the_leaner_copies_give_the_whole_kernel_s_trials(fields, monkeypatch):
    spec = Spec(**{"frame_bits": 16} | fields)
    assert bench.run_for(*itemgetter(0, 1, 3)(bench.Bench(spec, spec.dmc, 0).arguments)) is not run
    simple = tuple(run_trials(spec, 0, 20, seed=2))
    monkeypatch.setattr(bench, "run_for", lambda *_: run)
    np.testing.assert_equal(tuple(run_trials(spec, 0, 20, seed=2)), simple)


@pytest.mark.parametrize("fields", [{"frame_bits": 6}, {"frame_bits": None}], ids=str)
@pytest.mark.parametrize("plain_ticks", [0, 7, 10_000])
def test_a_batch_that_is_given_up_midway_starts_again_cleanly(fields, plain_ticks, monkeypatch):
    spec = Spec(epsilon=0.01, channel="gilbert:0.01,0.1,0.05,0.2", **fields)
    compiled = run_trials(spec, 0, 4, seed=3)
    # The batch looks at the clock on each tick, and its machine code is there once it waits.
    clock, load, finish, waited = iter(range(10**9)), Unit.load, tiers.finish, []
    monkeypatch.setattr(tiers, "monotonic", lambda: next(clock))
    monkeypatch.setattr(tiers, "LONGEST_BATCH_S", plain_ticks)
    monkeypatch.setattr(tiers, "_plain_s", -np.inf)
    monkeypatch.setattr(Unit, "urgent", property(lambda _: False, lambda *_: None), raising=False)
    monkeypatch.setattr(Unit, "load", lambda unit: bool(waited) and load(unit))
    monkeypatch.setattr(tiers, "finish", lambda units: waited.append(1) or finish(units))
    tiers.set_mode("background")
    np.testing.assert_equal(tuple(run_trials(spec, 0, 4, seed=3)), tuple(compiled))
    assert bool(waited) == (plain_ticks < 10_000)


def test_a_slow_tick_goes_on_with_its_rule_s_machine_code(monkeypatch):
    spec, load, waited = SPECS["late stream"], Unit.load, []
    digest_of(spec)
    monkeypatch.setattr(tiers, "LONGEST_TICK_S", -1)
    monkeypatch.setattr(tiers, "_plain_s", -np.inf)
    monkeypatch.setattr(Unit, "urgent", property(lambda _: False, lambda *_: None), raising=False)
    monkeypatch.setattr(Unit, "load", lambda unit: unit in waited and load(unit))
    monkeypatch.setattr(tiers, "finish", waited.extend)
    tiers.set_mode("background")
    assert digest_of(spec) == RECORDED["late stream"]
    assert {unit.function.__name__ for unit in waited} == {"partition"}


SHORT = """
import psutil, sedlink
from sedlink.codes.kernel.jit import tiers
tiers.PAYS_AFTER_S = 1e9  # However slow this machine is
print(sedlink.transmit("1011", {"frame_bits": 4}, seed=7).bits, psutil.Process().children())
"""
# Only the noise is used, since it compiles in a moment.
LONG = """
import os, sys, numpy, psutil, sedlink
from sedlink.codes.events import USE
from sedlink.codes.kernel.jit import tiers
from sedlink.codes.noise import Noise
tiers.PAYS_AFTER_S = 0.05
uses = numpy.ones(64, USE)
uses["tick"] += numpy.arange(64)
noise, outputs = Noise(sedlink.parse_channel("bsc:0.3"), 1), set()
while not psutil.Process().children():
    outputs.add(noise.apply(uses.tobytes()))
print(psutil.Process().children()[0].pid, flush=True)
if sys.argv[1] == "killed":
    os.kill(os.getpid(), 9)
if sys.argv[1] == "goes on":
    while tiers.missing():
        outputs.add(noise.apply(uses.tobytes()))
    outputs.add(noise.apply(uses.tobytes()))
    assert len(outputs) == 1 and all(unit.compiled for unit in tiers._wanted)
    assert "numba.np.linalg" not in sys.modules, "the compiler was loaded here"
"""


def run_with_an_empty_cache(script, folder, *arguments):
    variables = environment(NUMBA_CACHE_DIR=str(folder), SEDLINK_COMPILE="")
    command = [sys.executable, "-W", "error", "-c", script, *arguments]
    return subprocess.run(command, env=variables, capture_output=True, text=True)


def test_a_short_script_compiles_nothing_and_says_nothing(tmp_path):
    done = run_with_an_empty_cache(SHORT, tmp_path)
    assert (done.stdout, done.stderr, os.listdir(tmp_path)) == ("1011 []\n", "", [])  # noqa: PTH208


def test_a_long_one_changes_over_to_what_another_process_compiled(tmp_path):
    done = run_with_an_empty_cache(LONG, tmp_path, "goes on")
    assert done.returncode == 0, done.stderr
    assert "in the background" in done.stderr
    assert len(list(tmp_path.glob("*/add_noise-*"))) == 1


@pytest.mark.parametrize("end", ["ends", "killed"])
def test_no_compiler_outlives_its_script(tmp_path, end):
    done = run_with_an_empty_cache(LONG, tmp_path, end)

    def is_gone():
        try:
            return psutil.Process(int(done.stdout)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert is_gone() if end == "ends" else eventually(is_gone)
    assert len(done.stderr.splitlines()) == 1


def test_runs_that_each_end_too_soon_add_up_to_a_wait(tmp_path, monkeypatch):
    clock = iter(range(0, 1000, 2))
    monkeypatch.setattr(cache, "FOLDER", tmp_path)
    monkeypatch.setattr(tiers, "monotonic", lambda: next(clock))
    monkeypatch.setattr(tiers, "hurry", lambda: None)
    monkeypatch.setattr(tiers, "_plain_s", 0.0)
    tiers.set_mode("background")
    compiled = []
    for _ in range(4):  # Each takes 2 s.
        monkeypatch.setattr(tiers, "_wanted", set())
        assert jit.entry(lambda number: 2 * number)(21) == 42
        compiled.append(not tiers.missing())
        tiers._remember_the_cost()
    assert compiled == [False, False, False, True]


def test_a_wrong_mode_is_refused():
    with pytest.raises(ValueError, match="SEDLINK_COMPILE must be one of background, first, never"):
        tiers.set_mode("soon")
