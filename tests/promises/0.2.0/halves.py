from sedlink.codes.kernel.data.point import END, ORIGIN, POINT_BITS, distance, halfway
from sedlink.codes.kernel.data.rows import seek, slot_of, start_of
from sedlink.codes.kernel.jit import rule
from sedlink.codes.kernel.partition import cut


@rule
def partition(code, belief, tick):
    low, high = ORIGIN, END
    for _ in range(POINT_BITS):
        middle, mass = halfway(low, high), 0.0
        for length in range(belief.state.shortest, belief.state.longest + 1):
            slot = slot_of(belief, length)
            holder = belief.sets[slot, seek(belief, slot, middle)]
            mass += holder.before + holder.density * distance(start_of(holder), middle)
        low, high = (middle, high) if mass < 0.5 else (low, middle)
    cut(belief, tick, ORIGIN, code.inputs[0])
    cut(belief, tick, high, code.inputs[1])
