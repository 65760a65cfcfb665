"""What is compiled when, and what a bad cache costs."""

import os
import subprocess
import sys
from contextlib import closing

import pytest

from sedlink.codes.kernel import jit
from sedlink.codes.kernel.jit import cache, notices, snapshot
from tests.support.cluster import environment
from tests.support.command import Terminal

NO_SPREAD = """
import sys
from sedlink import Spec, transmit
from sedlink.codes.warmup import warm_up

def loaded():
    return "sedlink.codes.kernel.rules.spread" in sys.modules

warm_up()
transmit("1011", Spec(channel="bsc-upto:0.5"), seed=0)
assert not loaded()
transmit("1011", Spec(code="spread"), seed=0)
assert loaded()
"""


def test_spread_is_not_even_imported_until_a_spec_asks_for_it():
    subprocess.run([sys.executable, "-c", NO_SPREAD], check=True)


def double(number):
    return 2 * number


@pytest.fixture
def compile_and_run(tmp_path, monkeypatch, capsys):
    """Starts a small kernel afresh. Gives what it said, after checking that it works."""
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache" / "kernel")

    def run():
        notices.say.cache_clear()
        assert jit.entry(double)(21) == 42
        return capsys.readouterr().err

    return run


DAMAGE = {
    "empty": lambda stored: b"",
    "cut short": lambda stored: stored[: len(stored) // 2],
    "a zeroed block": lambda stored: stored[:512] + bytes(4096) + stored[512 + 4096 :],
    "a flipped bit": lambda stored: stored[:900] + bytes([stored[900] ^ 1]) + stored[901:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again_once(compile_and_run, damage):
    assert "compiling" in compile_and_run()
    (path,) = cache.FOLDER.iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert "compiling" in compile_and_run()
    assert compile_and_run() == ""


def test_a_cache_that_cannot_be_written_is_named_and_done_without(compile_and_run):
    cache.FOLDER.parent.write_text("a file, where a folder should be")
    said = compile_and_run()
    assert f"cannot keep the compiled kernel in {cache.FOLDER.parent}" in said
    assert "NUMBA_CACHE_DIR" in said


SETTINGS = """
from sedlink.codes.kernel import jit
print(jit.entry(lambda number: 2 * number)(21))
"""


def test_each_processor_has_its_own_files_and_numba_s_locators_play_no_part(tmp_path):
    def compiles(**settings):
        variables = environment(NUMBA_CACHE_DIR=str(tmp_path), **settings)
        done = subprocess.run([sys.executable, "-c", SETTINGS], env=variables, capture_output=True)
        assert done.stdout == b"42\n", done.stderr
        return b"compiling" in done.stderr

    assert compiles(NUMBA_CACHE_LOCATOR_CLASSES="InTreeCacheLocator")
    assert compiles(NUMBA_CPU_NAME="generic")
    assert not compiles()
    assert len(list(tmp_path.glob("*/*"))) == 2


def test_only_the_files_last_used_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path)
    monkeypatch.setattr(cache, "KEPT_FILES", 2)
    for age, name in enumerate("ab"):
        cache.write(name, name.encode())
        os.utime(tmp_path / name, (age, age))
    cache.read("a")
    cache.write("c", b"c")
    assert [cache.read(name) for name in "abc"] == [b"a", None, b"c"]
    (tmp_path / "a").rename(tmp_path / "b")
    assert cache.read("b") is None


def test_a_fingerprint_follows_what_a_function_uses_and_nothing_else():
    def fingerprint(source):
        exec(source, names := {"__name__": "mine"})
        return snapshot.fingerprint(names["f"])

    source = "K = (1, 2.0)\nsize = 3\ndef g(n=1): return K[n] + g(0)\ndef f(a): return g() + a.size"
    edits = [("2.0", "2"), ("n=1", "n=0"), ("] +", "] -"), ("a.size", "a.ndim")]
    assert fingerprint(source) not in [fingerprint(source.replace(*edit)) for edit in edits]
    assert fingerprint(source) == fingerprint("# A note\n" + source.replace("= 3", "= 4"))


EVERYTHING = """
import importlib, pkgutil, sedlink.codes
from sedlink.codes.warmup import rehearse_all, tiers
from sedlink.model.catalogue import SHIPPED, holder_of
rehearse_all()
for module in pkgutil.walk_packages(sedlink.codes.__path__, "sedlink.codes."):
    importlib.import_module(module.name)
rules = {holder_of(name).partition for name, row in SHIPPED.items() if row.rule}
functions = rules | {entry.function for entry in tiers._entries}
print(sorted(each.__name__ for each in functions - {unit.function for unit in tiers._wanted}))
"""


def test_the_image_s_rehearsal_leaves_out_no_entry_and_no_rule():
    assert subprocess.check_output([sys.executable, "-c", EVERYTHING], text=True) == "[]\n"


def test_a_terminal_is_shown_the_seconds_of_a_wait(monkeypatch):
    with closing(Terminal()) as terminal, open(terminal.device, "w", closefd=False) as screen:
        monkeypatch.setattr(sys, "stderr", screen)
        monkeypatch.setattr(sys, "__stderr__", screen)
        with notices.waiting_for("the kernel"):
            terminal.wait_for("compiling the kernel; later runs will reuse it (1 s)")
