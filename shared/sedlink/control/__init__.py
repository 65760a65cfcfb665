"""Hold an unstable plant steady across a noisy link, after Sahai and Mitter (2006). No I/O.

The `Sensor` follows a twin of the plant, which meets the same disturbances but is moved one step
towards zero by each bit. The bit is the twin's sign. The `Controller` takes the same steps on its
best guess of the bits, and makes up for each guess that it revises. So the plant is the twin, plus
what the guesses that are still wrong have cost.

`plant` finds the unstable mode, `steps` says what each bit is worth, `ends` holds the sensor and
the controller, and `loop` joins them in memory over one of the `links`.
"""

from sedlink.control.ends import Controller, Overload, OverloadWarning, RunawayWarning, Sensor
from sedlink.control.links import Repetition
from sedlink.control.loop import Loop
from sedlink.control.plant import Plant

__all__ = [
    "Controller",
    "Loop",
    "Overload",
    "OverloadWarning",
    "Plant",
    "Repetition",
    "RunawayWarning",
    "Sensor",
]
