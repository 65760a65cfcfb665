"""What is compiled when, a new rule among it, and what a bad cache costs."""

import re
import subprocess
import sys
from types import ModuleType

import pytest

from sedlink import Spec, simulate, transmit
from sedlink.codes.kernel import jit
from sedlink.codes.kernel.jit import cache, notices
from sedlink.model.catalogue import CODES, CodeInfo
from tests.codes.support import BURSTY, ROOT, most_errors, random_bits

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


def test_the_manual_s_new_code_is_one_file_and_one_row(monkeypatch):
    source, row = re.findall(
        r"^```py\n(.*?)^```", (ROOT / "docs/library.md").read_text(), re.M | re.S
    )
    module, added = ModuleType("halves"), {}
    exec(source, vars(module))
    exec(row, {"CODES": added, "CodeInfo": CodeInfo})
    with pytest.raises(ValueError, match="must be one of"):
        Spec(code="halves")
    monkeypatch.setitem(CODES, "halves", added["halves"])
    monkeypatch.setitem(sys.modules, added["halves"].rule, module)

    for fields in {}, {"frame_bits": 300}, {"channel": BURSTY, "stop": "posterior"}:
        assert transmit(
            random_bits(300), Spec(code="halves", **fields), seed=1
        ).bits == random_bits(300)
    stats = simulate(Spec(code="halves", frame_bits=16, epsilon=1e-3), 300, seed=1)
    assert stats.errors <= most_errors(300, 1e-3)
    assert stats.mean_delay < 8  # `block`, which waits for the last bit, takes 19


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
