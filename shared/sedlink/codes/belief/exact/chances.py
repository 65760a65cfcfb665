"""Tables of what a law that depends on the bits says about each string."""

import numpy as np

from sedlink.codes.pickling import restore
from sedlink.model.arrivals import BitLaw
from sedlink.model.notation import Floats

_KEPT_BYTES = 4 * 2**20


class ChanceTables:
    """Asks the law only about possible strings, and remembers the early ticks for later frames."""

    __setstate__ = restore

    def __init__(self, law: BitLaw, frame_bits: int) -> None:
        self._law = law
        self._rows = 1 << frame_bits
        self._by_tick: dict[int, Floats] = {}

    def on_tick(self, tick: int, probability: Floats) -> Floats:
        """A row (no bit, 0, 1) for each string that is not full. Rows not asked for are 0."""
        table = self._by_tick.get(tick)
        if table is None:
            table = np.zeros((self._rows, 3))
            if tick * table.nbytes <= _KEPT_BYTES:
                self._by_tick[tick] = table
        unknown = (probability[: self._rows] > 0) & ~table.any(axis=1)
        for index in np.flatnonzero(unknown).tolist():
            # An index in binary is a 1 and then the string.
            table[index] = self._law.chances(f"{index:b}"[1:], tick)
        return table
