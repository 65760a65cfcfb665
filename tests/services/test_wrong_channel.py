"""A channel that is not the stated one: the running test, the wrong frames, and failing clearly."""

import math
import re

import numpy as np
import pytest

from encoder_service.monitoring.mismatch import MismatchDetector, log_evidence
from sedlink.model.channel import parse_channel
from tests.support.payloads import random_bits

STATED = np.array([[0.98, 0.02], [0.02, 0.98]])


def counts_over_bsc(crossover, uses, rng):
    return rng.multinomial(uses // 2, [[1 - crossover, crossover], [crossover, 1 - crossover]])


def test_the_evidence_has_mean_one_under_the_stated_matrix():
    uses, mean = 12, 0.0
    for flips in range(uses + 1):
        chance = math.comb(uses, flips) * 0.02**flips * 0.98 ** (uses - flips)
        mean += chance * math.exp(log_evidence(np.array([[uses - flips, flips], [0, 0]]), STATED))
    assert mean == pytest.approx(1)


def test_false_alarms_stay_under_the_stated_chance():
    rng, links, chance, alarms = np.random.default_rng(0), 400, 0.2, 0
    for _ in range(links):
        test = MismatchDetector(parse_channel(STATED), chance=chance)
        for _ in range(50):
            test.add(counts_over_bsc(0.02, 100, rng))
            if test.suspect is not None:
                alarms += 1
                break
    assert alarms / links <= chance


def test_a_change_is_noticed_after_a_long_good_run_and_so_is_its_end():
    rng, test = np.random.default_rng(1), MismatchDetector(parse_channel(STATED))
    for crossover, uses, warned in (0.02, 2_000_000, False), (0.1, 4000, True), (0.02, 2000, False):
        for _ in range(uses // 500):
            test.add(counts_over_bsc(crossover, 500, rng))
        assert (test.suspect is not None) == warned


def test_the_measured_matrix_is_unbiased_when_uses_come_a_few_at_a_time():
    rng, test, uses = np.random.default_rng(2), MismatchDetector(parse_channel(STATED)), 8000
    for _ in range(uses // 4):
        test.add(counts_over_bsc(0.15, 4, rng))
    standard_error = math.sqrt(0.15 * 0.85 / (uses / 2))
    assert test.measured()[0, 1] == pytest.approx(0.15, abs=4 * standard_error)


@pytest.mark.parametrize(
    ("wire", "finding", "remedy"),
    [
        ("bsc:0.5", "dead wire", "bsc-upto:0.5"),
        ([[0, 1], [0, 1]], "dead wire", "bsc-upto:0.5"),
        ("bsc:0.9", "inverts", "with that matrix"),
        ("bsc:0.2", "spec: the measured", "with that matrix"),
    ],
    ids=str,
)
def test_the_warning_claims_no_more_than_the_counts_show(wire, finding, remedy):
    rng, matrix = np.random.default_rng(3), parse_channel(wire, allow_useless=True).matrix
    for _ in range(20):
        test = MismatchDetector(parse_channel(STATED))
        for _ in range(4):
            test.add(rng.multinomial(100, matrix))
        assert finding in test.warning()
        assert remedy in test.warning()
        assert ("inverts" in test.warning()) == (finding == "inverts")


@pytest.mark.parametrize("stated", ["awgn:0", "awgn:10,6"])
def test_the_noise_of_awgn_is_tested_and_measured(stated):
    rng, channel = np.random.default_rng(4), parse_channel(stated)
    stated_db = channel.signal.snr_db

    def after(true_db, uses):
        test, power = MismatchDetector(channel), channel.power_limit
        for _ in range(uses // 500):
            wanted = rng.normal(0, math.sqrt(power), 500)
            x = channel.amplitudes.searchsorted(wanted).clip(0, channel.inputs - 1)
            noise = rng.normal(0, 10 ** ((stated_db - true_db) / 20), 500)
            counts = np.zeros(channel.matrix.shape, np.int64)
            np.add.at(counts, (x, channel.quantise(channel.amplitudes[x] + noise)), 1)
            test.add(counts)
        return test.warning()

    assert after(stated_db, 50_000) is None
    for true_db in stated_db - 2, stated_db + 2:
        measured = float(re.search(r"awgn:(-?\d+\.\d)", after(true_db, 8000))[1])
        # A variance from 8000 samples has a standard error of 0.07 dB, and the cells add to it.
        assert measured == pytest.approx(true_db, abs=0.4)


def set_channel(services, link, channel):
    changed = services.proxy.http.patch(f"/v1/links/{link}/channel", json={"channel": channel})
    assert changed.status_code == 200


def test_wrong_frames_are_counted_and_the_matrix_is_measured(services):
    bits = random_bits(16 * 500)
    spec = {"frame_bits": 16, "epsilon": 1e-3}
    link = services.create_link(spec=spec, seed=1, true_channel="bsc:0.1", lanes=16)
    services.post_bits(link, bits)
    status = services.wait_delivered(link, len(bits))

    got = services.read_bits(link, len(bits))
    wrong = [at // 16 for at in range(0, len(bits), 16) if got[at : at + 16] != bits[at : at + 16]]
    assert status["frame_errors"] == len(wrong) > 2
    listed = services.encoder.http.get(f"/v1/links/{link}/errors?start={16 * wrong[1] + 15}").json()
    assert [error["index"] for error in listed["errors"]] == wrong[1:]

    standard_error = math.sqrt(0.1 * 0.9 / (status["ticks"] / 3))
    assert status["measured_channel"][0][1] == pytest.approx(0.1, abs=4 * standard_error)
    assert str(round(status["measured_channel"][0][1], 3)) in status["warnings"][0]
    assert f"link {link}: the channel is not the one in the spec" in services.encoder.log()

    set_channel(services, link, "bsc:0.2")
    services.wait_status(link, lambda status: status["true_channel"] == "bsc:0.2")
    services.post_bits(link, bits[:1600])
    later = services.wait_delivered(link, len(bits) + 1600)
    standard_error = math.sqrt(0.2 * 0.8 / ((later["ticks"] - status["ticks"]) / 3))
    assert later["measured_channel"][0][1] == pytest.approx(0.2, abs=4 * standard_error)

    set_channel(services, link, "bsc:0.02")
    services.post_bits(link, bits[:2000])
    assert services.wait_delivered(link, len(bits) + 3600)["warnings"] == []


@pytest.mark.parametrize(
    ("stated", "true", "named"),
    [("bsc:0", "bsc:0.3", "impossible"), ("bec:0.1", "bec:1", "undecided")],
    ids=["impossible output", "endless frame"],
)
def test_a_change_in_mid_frame_fails_clearly_and_resumes(services, stated, true, named):
    bits = random_bits(40)
    link = services.create_link(
        spec={"frame_bits": 16, "channel": stated}, seed=1, flush_after_s=None
    )
    services.post_bits(link, bits[:20], flush=False)
    services.wait_status(link, lambda status: status["state"] == "idle" and status["frames"])
    assert services.encoder.http.post(f"/v1/links/{link}/resume").status_code == 409

    set_channel(services, link, true)
    services.post_bits(link, bits[20:])
    failed = services.encoder.http.get(f"/v1/links/{link}?delivered=40&wait=60").json()
    assert failed["state"] == "failed"
    assert named in failed["error"]
    assert f"sedlink links resume {link}" in failed["error"]
    assert failed["queued_bits"] == 24

    set_channel(services, link, stated)
    assert services.encoder.http.post(f"/v1/links/{link}/resume").json()["error"] is None
    assert services.read_bits(link, 40) == bits
