"""The examples in the README, the library's manual and the docstrings, as they are written."""

import doctest
import json
import os
import pkgutil
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
import yaml

import sedlink
from tests.support.command import environment, three_free_ports

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def test_the_readme_s_commands(tmp_path):
    port, lines = three_free_ports(), "".join(blocks("README.md", "sh")).splitlines()
    commands = [line.partition("#")[0].strip() for line in lines]
    assert commands[:2] == ["make demo", "make test"]
    variables = environment(
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        SEDLINK_ENCODER_URL=f"http://127.0.0.1:{port}",
        SEDLINK_PROXY_URL=f"http://127.0.0.1:{port + 1}",
        SEDLINK_DECODER_URL=f"http://127.0.0.1:{port + 2}",
    )
    shutil.copy(ROOT / "README.md", tmp_path)

    def run(command):
        moved = re.sub(r"localhost:800(\d)", lambda at: f"localhost:{port + int(at[1])}", command)
        return subprocess.check_output(moved, shell=True, cwd=tmp_path, env=variables, text=True)

    with subprocess.Popen(
        ["make", "demo", f"ARGS=--port {port}"],
        cwd=ROOT,
        env=environment(UV_NO_SYNC="1"),
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as demo:
        try:
            assert any(f":{port + 1}/" in line for line in demo.stdout)
            printed = [run(command) for command in commands[2:]]
        finally:
            os.killpg(demo.pid, signal.SIGINT)
            demo.communicate()
    for post in 0, 2:
        assert f"start={json.loads(printed[post])['first_bit']}&" in commands[post + 3]
        assert f"-d {json.loads(printed[post + 1])['bits']} " in commands[post + 2]
    assert (tmp_path / "copy.md").read_bytes() == (ROOT / "README.md").read_bytes()
    assert "delay" in printed[-2]
    assert "capacity" in printed[-1].lower()


def test_the_readme_s_program(capsys):
    (program,) = blocks("README.md", "python")
    exec(program, {})
    assert capsys.readouterr().out.startswith("1011001110001111 ")


@pytest.mark.parametrize(
    "program",
    [it for page in ("library", "wire", "measuring") for it in blocks(f"docs/{page}.md", "python")],
    ids=lambda program: str(len(program)),
)
def test_the_library_s_manual(program):
    assert "assert " in program
    exec(program, {})


def test_the_docstrings():
    names = [each.name for each in pkgutil.walk_packages(sedlink.__path__, "sedlink.")]
    results = [doctest.testmod(import_module(name)) for name in names if "__main__" not in name]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0


def test_the_changelog_and_the_citation_name_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == version
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version


@pytest.mark.parametrize(
    "page", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]), ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ]
