"""The whole loop in memory: plant, sensor, link and controller."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from sedlink.codes.noise import Noise, choose_seed
from sedlink.control.ends import LOST, Controller, Sensor
from sedlink.control.links import DuplexLink, Repetition, make_link
from sedlink.control.plant import Plant, PlantLike, as_plant, numbers, project
from sedlink.model.channel import parse_true_channel
from sedlink.model.notation import Floats, whole_number
from sedlink.model.spec import SpecLike
from sedlink.model.way_back import parse_true_feedback_channel


class Loop:
    """A simulated plant, held across a `Repetition` or a spec with arrivals `periodic:K`.

    >>> spec = {"frame_bits": None, "code": "spread", "arrivals": "periodic:3"}
    >>> states = Loop(1.1, spec, seed=1).run(1000)
    >>> bool(abs(states).max() < 100)
    True

    `state` is the plant's, and `input` the last that it got. With no `seed`, one is drawn.
    """

    def __init__(
        self,
        plant: PlantLike,
        link: SpecLike | Repetition,
        *,
        true_channel: object = None,
        true_feedback_channel: object = None,
        seed: int | None = None,
    ) -> None:
        plant = as_plant(plant)
        self._link = make_link(link)
        self.plant, self.seed, self.ticks = plant, choose_seed(seed, "Loop"), 0
        self.sensor = Sensor(plant, self._link.period)
        self.controller = Controller(plant, self._link.period)
        self.state: Floats = np.zeros(len(plant.A))
        self.input: float | Floats = 0.0
        self._disturbances = _disturbances(plant, self.seed)
        self.set_channel(true_channel)
        self.set_feedback_channel(true_feedback_channel)

    def set_channel(self, true_channel: object) -> None:
        """Change the noise that really acts. None is the one that the link assumes."""
        self._noise = Noise(parse_true_channel(true_channel, self._link.channel), self.seed)

    def set_feedback_channel(self, true_feedback_channel: object) -> None:
        """The same for the way back, if the spec has a `feedback_channel`."""
        back = parse_true_feedback_channel(true_feedback_channel, self._link.back)
        if back and isinstance(self._link, DuplexLink):
            self._link.back_noise = Noise(back, self.seed)

    @property
    def misheard(self) -> bool:
        """Whether the encoder now follows other outputs than those that the decoder got."""
        return self._link.misheard

    def step(self, push: ArrayLike | None = None) -> Floats:
        """One tick, and the state after it. `push` adds to a uniform disturbance."""
        plant, link, sensor = self.plant, self._link, self.sensor
        pushed = None if push is None else numbers(push, "the push", len(plant.A))
        if self.ticks % link.period == 0 and (heard := link.fed_back(sensor.start)):
            sensor.feedback(heard)
        bit = sensor.measure(self.state, self.input)
        start = min(sensor.start, self.controller.start)
        self.input = self.controller.act(link.carry(bit, self._noise, start))
        self.ticks += 1
        state: Floats = plant.A.dot(self.state) + next(self._disturbances)
        state += plant.B.dot(self.input).ravel()
        self.state = state if pushed is None else state + pushed
        return self.state

    def run(self, ticks: int) -> Floats:
        """The states after so many more ticks, one a row.

        They are infinite once the unstable mode has passed 1e12 times the bound of its disturbance.
        """
        states = np.full((whole_number(ticks, "ticks"), len(self.plant.A)), np.inf)
        for tick in range(len(states)):
            if self.sensor.lost and self._beyond_round_off:
                break
            states[tick] = self.step()
        return states

    @property
    def lost(self) -> bool:
        """Whether the plant has run away. The first time, the sensor gives a `RunawayWarning`."""
        return self.sensor.lost or self._beyond_round_off

    @property
    def _beyond_round_off(self) -> bool:
        return abs(project(self.plant.mode, self.state, "the state")) > LOST * self.plant.bound


def _disturbances(plant: Plant, seed: int) -> Iterator[Floats]:
    random = np.random.default_rng(seed)
    while True:
        yield from plant.disturbance * random.uniform(-1, 1, (256, len(plant.A)))
