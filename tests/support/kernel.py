"""Compiles all of the kernel once, so that the workers of a test run do not each do it."""

from sedlink import Spec, simulate
from sedlink.codes.probe import Probe, error_by_age
from sedlink.codes.warmup import is_compiled, warm_up

if __name__ == "__main__":
    if not is_compiled():
        print("Compiling the kernel, which takes about a minute.", flush=True)
    warm_up()
    simulate(Spec(), trials=1)
    Probe(Spec()).step()
    error_by_age(Spec(frame_bits=None), bits=1, ages=1)
