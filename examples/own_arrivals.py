"""Describe your source to the code, in each of the three ways, and see what delay it gets."""

import sedlink

# Bursts: a hidden state is busy or quiet, and changes now and then.
bursts = {"q": [0.9, 0.1], "transition": [[0.9, 0.1], [0.1, 0.9]], "start": [1, 0]}

# A chance that varies with time: on ticks 2, 3, 4 and 5, and then over again.
duty_cycle = {"schedule": [0.9, 0.9, 0.1, 0.1]}


def sticky(string: str, tick: int) -> tuple[float, float, float]:
    """A law that depends on the bits: the chances of no bit, a 0 and a 1. Bits tend to repeat."""
    if not string:
        return 0.0, 0.5, 0.5
    return (0.5, 0.45, 0.05) if string[-1] == "0" else (0.5, 0.05, 0.45)


for name, arrivals, code in [
    ("bursts", bursts, "tree"),
    ("duty cycle", duty_cycle, "tree"),
    ("sticky bits", sticky, "exact"),  # only `exact` takes a function
]:
    spec = sedlink.Spec(frame_bits=6, arrivals=arrivals, code=code, epsilon=1e-3)
    stats = sedlink.simulate(spec, trials=200, seed=7)
    print(f"{name}: {stats.mean_delay:.1f} ± {stats.delay_se:.1f} ticks, {stats.errors} wrong")
