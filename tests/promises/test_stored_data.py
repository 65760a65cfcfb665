"""What users stored with a release opens whole, and the services answer as they did."""

import shutil

import pytest

from sedlink import lab
from tests.promises import links, surface, values
from tests.promises.answers import HERE, RELEASES, assert_kept, released
from tests.support.cluster import Cluster


def corrected(answers):
    """The releases' answers, less what they got wrong."""
    # 0.1.0 went on showing the channel with which a link was created.
    for link in "patched", "failed":
        del answers["0.1.0"][link]["stored"]["encoder"]["true_channel"]
    return answers


ANSWERS = corrected({release: released(release, "links") for release in RELEASES})


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def folder(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(HERE / release / "links.tar.xz", folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def services(folder, fork):
    with Cluster(folder, links.ENVIRONMENT, fork) as cluster:
        yield cluster
        for service in cluster.services:
            assert "Traceback" not in service.log()


def test_the_databases_hold_the_hard_cases(release):
    stream, paused, wrong, failed = (
        ANSWERS[release][link]["stored"] for link in ("stream", "paused", "wrong", "failed")
    )
    assert stream["bits"]["total"] > stream["bits"]["settled"]
    assert paused["encoder"]["queued_bits"] == len(links.SECOND)
    assert wrong["errors"]["count"] > 0
    assert failed["encoder"]["state"] == "failed"


def test_each_stored_link_opens_whole_and_carries_on(release, services, tmp_path):
    for link in ANSWERS[release]:
        check_link(release, services, link, tmp_path)


def check_link(release, services, link, tmp_path):
    assert_kept(ANSWERS[release][link]["stored"], links.read(services, link), link)
    trace = tmp_path / "trace.jsonl"
    trace.write_bytes(services.encoder.http.get(f"/v1/links/{link}/trace").content)
    assert_kept(ANSWERS[release][link]["replayed"], links.replayed(trace), link)

    after = links.carry_on(services, link)
    assert_kept(ANSWERS[release][link]["carried on"], after, link)
    assert all(receipt["duplicate"] for receipt in after["receipts"])
    assert (after["bits"] == links.FIRST + links.SECOND + links.THIRD) == (link != "wrong")


def test_a_link_deleted_while_the_decoder_was_away_is_deleted_there(release, services):
    links.wait_for_deletion(services)
    assert links.ids_at_decoder(services) == {"default", *links.LINKS[release]}


def test_every_route_is_kept(release, services):
    assert_kept(released(release, "routes"), surface.routes(services))


def test_every_metric_is_kept(release, services):
    assert_kept(released(release, "metrics"), surface.metrics(services))


def test_each_saved_trace_replays(release, folder):
    for link, answers in ANSWERS[release].items():
        assert_kept(answers["replayed"], links.replayed(folder / "traces" / f"{link}.jsonl"), link)


def test_a_sweep_file_opens_whole_and_resumes(release, tmp_path):
    answers, before = released(release, "sweep"), (HERE / release / "sweep.csv").read_bytes()
    (path := tmp_path / "sweep.csv").write_bytes(before)
    assert_kept(answers["stored"], values.rows(lab.read_results(path)))

    assert_kept(answers["stored"], values.rows(lab.sweep(values.GRID, path, trials=values.TRIALS)))
    assert path.read_bytes() == before, "a point lost its identity, and was run again"

    lab.sweep(values.GRID, path, trials=values.MORE_TRIALS)
    resumed = values.rows(lab.read_results(path))
    assert set(resumed) == set(answers["resumed"])
    assert_kept(answers["resumed"], resumed)
