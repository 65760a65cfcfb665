import math

import numpy as np
import pytest
from scipy.stats import beta

import sedlink
from sedlink import Spec, lab
from sedlink.codes.measuring.tally import Tally
from sedlink.codes.trials import Trials, run_trials
from sedlink.errors import InputError


@pytest.mark.parametrize("confidence", [0.95, 0.9995])
@pytest.mark.parametrize(
    ("errors", "trials"),
    [(0, 1), (1, 1), (0, 1000), (1, 10**9), (7, 20), (19, 20), (100, 10**12), (10**6, 10**7)],
)
def test_the_interval_is_clopper_and_pearsons(errors, trials, confidence):
    tail = (1 - confidence) / 2
    low = beta.ppf(tail, errors, trials - errors + 1) if errors else 0
    high = beta.isf(tail, errors + 1, trials - errors) if errors < trials else 1
    assert lab.error_interval(errors, trials, confidence) == pytest.approx((low, high), 1e-6, 0)


def test_an_impossible_count_has_no_interval():
    with pytest.raises(InputError, match="3 errors in 2 trials"):
        lab.error_interval(3, 2)


def trials_of(delay, wrong):
    return Trials(ticks=delay + 10, delay=delay, wrong=wrong, stuck=np.zeros_like(wrong))


def test_tallies_add_up_to_the_figures_of_all_their_trials():
    random = np.random.default_rng(1)
    delay, wrong = random.geometric(0.2, 1001) - 3, random.random(1001) < 0.1
    first, rest = (trials_of(delay[part], wrong[part]) for part in (np.s_[:400], np.s_[400:]))
    tally = Tally.of(first, 1) + Tally.of(rest, 1)

    assert tally == Tally.of(trials_of(delay, wrong), 1)
    assert tally.errors == wrong.sum()
    assert tally.mean_delay == pytest.approx(delay.mean())
    assert tally.delay_se == pytest.approx(delay.std(ddof=1) / math.sqrt(1001))
    for percent in (1, 50, 90, 99, 100):
        expected = np.percentile(delay, percent, method="inverted_cdf")
        assert tally.delay_percentile(percent) == expected


def test_a_binned_tally_stays_small_and_keeps_its_mean_its_most_and_its_bins():
    delay, bounds, tally = np.random.default_rng(3).geometric(0.02, 900) - 5, (0, 4, 64), Tally()
    for part in np.split(np.sort(delay), 30):
        tally = (tally + Tally.of(trials_of(part, part < 0))).binned(bounds)
    assert sorted(tally.delay_counts) == [*bounds, delay.max()]
    assert tally.mean_delay == delay.mean()
    assert [tally.misses(at) for at in bounds] == [(delay > at).sum() for at in bounds]


def test_bits_that_go_wrong_together_count_as_one():
    bursts = np.random.default_rng(2).random(400) < 0.1
    wrong = np.repeat(bursts, 50)
    tally = Tally.of(trials_of(wrong.astype(np.int64), wrong), 50)

    assert tally.delay_se == pytest.approx(bursts.std(ddof=1) / math.sqrt(400))
    assert tally.error_interval() == pytest.approx(lab.error_interval(bursts.sum(), 400), rel=0.05)


def test_a_short_stream_has_an_honest_standard_error_or_none():
    stream = {"frame_bits": None, "arrivals": "periodic:2", "epsilon": 0.01}
    assert sedlink.simulate(stream, 8191, seed=0).delay_se == math.inf
    (result,) = lab.sweep(stream, trials=1)
    assert (result.row()["delay_se"], result.row()["rate_se"]) == (None, None)

    stats, delays = (
        sedlink.simulate(stream, 9001, seed=0),
        run_trials(Spec(**stream), 0, 9001).delay,
    )
    means = delays[:9000].reshape(8, -1).mean(axis=1)
    assert stats.delay_se == pytest.approx(means.std(ddof=1) / math.sqrt(8))
    assert (stats.trials, stats.mean_delay) == (9001, delays.mean())


def test_no_errors_is_an_upper_bound_and_not_a_rate():
    (result,) = lab.sweep({"frame_bits": 4, "channel": "bsc:0"}, trials=1000)
    row = result.row()
    assert (row["errors"], row["error_rate"]) == (0, None)
    assert row["error_high"] == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_a_point_has_the_figures_of_simulate():
    fields = {"frame_bits": 12, "epsilon": 0.1, "channel": "bsc:0.05"}
    stats = sedlink.simulate(sedlink.Spec(**fields), trials=3000, seed=5, true_channel="bsc:0.1")
    (result,) = lab.sweep(fields | {"seed": 5, "true_channel": "bsc:0.1"}, trials=3000)
    row = result.row()
    assert stats.errors > 0
    for name in ("trials", "errors", "mean_ticks", "mean_delay", "delay_se", "rate"):
        assert row[name] == pytest.approx(getattr(stats, name))
