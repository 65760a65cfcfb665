"""The forms in which people bring a plant and its state."""

import numpy as np
import pytest
from scipy import signal

from sedlink import Guess, InputError
from sedlink.control import Controller, Loop, Plant, Repetition, Sensor

PENDULUM = [[0, 1], [9, 0]], [[0], [1]], np.eye(2), np.zeros((2, 1))
DRIFT = np.exp(-1e-3 / 3600)  # of an hour, sampled at 1 ms


def test_a_sampled_system_gives_its_unstable_mode():
    plant = Plant.from_system(signal.StateSpace(*PENDULUM).to_discrete(0.05), [0, 0.3])
    assert plant.pole == pytest.approx(np.exp(3 * 0.05))
    assert plant.mode == pytest.approx([1, 1 / 3])
    assert plant.bound == pytest.approx(0.1)


def disguised(A, seed):
    """The same poles, in other coordinates whose units differ by up to 1e8."""
    random = np.random.default_rng(seed)
    turn = np.linalg.qr(random.normal(size=np.shape(A)))[0]
    units = 10 ** random.uniform(-4, 4, len(A))
    return units[:, None] * (turn @ A @ turn.T) / units, units * random.normal(size=len(A)), units


@pytest.mark.parametrize("pole", [1, -1, 1.05])
@pytest.mark.parametrize("times", [2, 3, 4, 6])
def test_a_repeated_pole_counts_each_time_however_round_off_splits_it(pole, times):
    companion = np.eye(times + 1, k=-1)
    companion[0] = -np.poly([pole] * times + [0.5])[1:]
    for plant in [(companion, np.ones(times + 1)), *(disguised(companion, s) for s in range(20))]:
        with pytest.raises(InputError, match=f"{times} unstable modes"):
            Plant(*plant)


@pytest.mark.parametrize("pole", [1, 1.1])
@pytest.mark.parametrize("others", [[DRIFT], [0.9, 0.9, 0.9], [0, 0, 0], [0.5, 0.75]])
def test_stable_poles_do_not_count_however_slow_or_repeated(pole, others):
    A = np.diag([pole, *others]) + 1e-3 * np.eye(len(others) + 1, k=1)
    for plant in [(A, np.ones(len(A))), *(disguised(A, seed) for seed in range(20))]:
        assert Plant(*plant).pole == pytest.approx(pole, abs=1e-9)


def test_a_lone_slow_drift_may_be_held():
    assert Plant(DRIFT).pole == DRIFT


@pytest.mark.parametrize(
    "plant", [1.1, np.float64(1.1), [[1.1]], signal.StateSpace(1.1, 1, 1, 0, dt=0.01)], ids=type
)
def test_a_pole_or_a_system_stands_for_its_plant(plant):
    states = [Loop(each, Repetition(3), seed=1).run(50).tolist() for each in (plant, Plant(1.1))]
    assert states[0] == states[1]
    assert Sensor(plant, 3).measure(0.5, 0) == 1
    assert Controller(plant, 3).act(Guess(0, "1", np.ones(1))) < 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Plant(0.9), "stable and needs no link"),
        (lambda: Plant([[1.1, 0], [0, 1.2]], [1, 1]), "2 unstable modes, with poles 1.1, 1.2"),
        (lambda: Plant([[1, 1], [0, 1]], [0, 1]), "2 unstable modes"),
        (lambda: Plant([[3, -3, 1], [1, 0, 0], [0, 1, 0]], [1, 0, 0]), "poles 1, 1, 1,"),
        (lambda: Plant(DRIFT * np.eye(2), [1, 1]), r"stable .* size 0\.9999997222"),
        (lambda: Plant([[1, -1], [1, 1]], [0, 1]), r"poles 1\+1j, 1-1j"),
        (lambda: Plant([[1.1, 0], [0, 0.5]], [0, 1]), "does not reach the unstable mode"),
        (lambda: Plant([1.1, 0.5]), "square matrix"),
        (lambda: Plant([[1.1, 0], [0, 0.5]]), "a row for each of 2 states"),
        (lambda: Plant("1.1"), "A must hold finite real numbers"),
        (lambda: Plant(np.nan), "A must hold finite real numbers"),
        (lambda: Plant(1.1, disturbance=-1), "at least 0"),
        (lambda: Plant(1.1, disturbance=0), "give a small bound"),
        (lambda: Plant.from_system(signal.StateSpace(*PENDULUM)), "not in discrete time"),
        (lambda: Plant.from_system(signal.TransferFunction(1, [1, -1])), "to state space"),
        (lambda: Plant(signal.StateSpace(*PENDULUM)), "give it to Plant.from_system"),
        (lambda: Sensor(signal.StateSpace(*PENDULUM), 3), "not in discrete time"),
        (lambda: Controller(signal.TransferFunction(1, [1, -2], dt=1), 3), "to state space"),
        (lambda: Sensor([[1.1, 0], [0, 0.5]], 3), r"not a plant; give Plant\(A, B"),
        (lambda: Loop({"frame_bits": None}, 1.1), "not a plant"),
        (lambda: Sensor(1.1, {"arrivals": "bernoulli:0.3"}), "give arrivals periodic:K"),
        (lambda: Controller(1.1, 3).act("101"), "'101' is not a guess"),
    ],
)
def test_a_bad_plant_is_refused_with_the_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("form", [list, tuple, np.array, np.float32, lambda x: np.c_[x]])
def test_a_state_may_be_any_row_or_column(form):
    plant = Plant([[1.1, 0.2], [0, 0.5]], [0, 1])
    assert [Sensor(plant, 3).measure(form(x), 0) for x in ([1, -2], [1, -4])] == [1, 0]


@pytest.mark.parametrize("state", [np.nan, np.array([np.inf]), np.zeros(2), "1", None, 1j])
def test_a_bad_state_is_refused_and_costs_no_tick(state):
    sensor = Sensor(Plant(1.1), 3)
    with pytest.raises(InputError, match="the state"):
        sensor.measure(state, 0)
    assert sensor.measure(0.5, 0) == 1


def test_a_revised_guess_is_undone_with_its_growth():
    controller, step = Controller(Plant(1.1, B=2), 3), (1 + 1.1 + 1.1**2) / (2 - 1.1**3)
    inputs = [controller.act(Guess(0, bits, np.ones(1))) for bits in "110"]
    assert inputs == pytest.approx([-1.1 * step / 2, 0, 1.1**3 * step])


def test_a_guess_that_skips_unsettled_bits_is_refused():
    with pytest.raises(InputError, match="starts at bit 2, but bit 0"):
        Controller(Plant(1.1), 3).act(Guess(2, "1", np.ones(1)))
