"""Records a release's answers in the folder of its version. Run it with that release's Python:

git worktree add ../released 1be0553 && uv sync --frozen --all-extras --project ../released
../released/.venv/bin/python tests/promises/record.py
"""

import contextlib
import pickle
import shutil
import sys
import tarfile
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent
RELEASE = version("sedlink")
# Only `tests` comes from here. The library and the services are the release's.
sys.path.insert(0, str(HERE.parents[1]))

from sedlink import lab  # noqa: E402
from tests.promises import links, seeded, surface, values  # noqa: E402
from tests.promises.answers import save  # noqa: E402
from tests.support.cluster import Cluster  # noqa: E402


def record_links(folder):
    """Returns what only running services can tell: their surface, and the client's values."""
    with Cluster(Path("first"), links.ENVIRONMENT) as cluster:
        links.fill(cluster, links.LINKS[RELEASE])
        # The encoder saves its counts and its trace a moment after the ticks.
        time.sleep(1)
        stored = {link: links.read(cluster, link) for link in links.LINKS[RELEASE]}
        Path("traces").mkdir()
        for link in stored:
            trace = cluster.encoder.http.get(f"/v1/links/{link}/trace").content
            Path("traces", f"{link}.jsonl").write_bytes(trace)
        cluster.proxy.kill()
        cluster.encoder.http.delete("/v1/links/deleted").raise_for_status()
    with tarfile.open(folder / "links.tar.xz", "w:xz") as archive:
        for path in sorted([*cluster.data.glob("*.db"), *cluster.data.glob("*.db-wal")]):
            archive.add(path, f"data/{path.name}", filter=_without_owner)
        archive.add("traces", filter=_without_owner)

    shutil.unpack_archive(folder / "links.tar.xz", "second", filter="data")
    with Cluster(Path("second"), links.ENVIRONMENT) as cluster:
        answers = {
            link: {
                "stored": stored[link],
                "replayed": links.replayed(f"traces/{link}.jsonl"),
                "carried on": links.carry_on(cluster, link),
            }
            for link in stored
        }
        save(folder / "links.json", answers)
        save(folder / "routes.json", surface.routes(cluster))
        save(folder / "metrics.json", surface.metrics(cluster))
        return values.client_values(cluster)


def _without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def record(folder):
    save(folder / "seeded.json", {name: run() for name, run in seeded.RUNS[RELEASE].items()})

    pickled = values.library_values() | record_links(folder)
    pickles = {name: pickle.dumps(value) for name, value in pickled.items()}
    (folder / "values.pickle").write_bytes(pickle.dumps(pickles))
    save(folder / "values.json", pickled)

    classes = {type(each[0] if isinstance(each, list) else each) for each in pickled.values()}
    returned = sorted(f"{each.__module__}.{each.__name__}" for each in classes)
    save(folder / "library.json", surface.library(surface.public_names() + returned))
    save(folder / "commands.json", surface.commands())
    save(folder / "settings.json", surface.settings())

    stored = lab.sweep(values.GRID, folder / "sweep.csv", trials=values.TRIALS)
    unbroken = lab.sweep(values.GRID, trials=values.MORE_TRIALS)
    save(folder / "sweep.json", {"stored": values.rows(stored), "resumed": values.rows(unbroken)})


if __name__ == "__main__":
    folder = HERE / RELEASE
    if (folder / "library.json").exists():
        sys.exit(f"{folder} is recorded already; delete it to record it again")
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        record(folder)
