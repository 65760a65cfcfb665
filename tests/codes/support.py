import math

import numpy as np

from sedlink.model.bits import bits_to_str


def random_bits(count, seed=0):
    return bits_to_str(np.random.default_rng(seed).integers(0, 2, count).astype(np.uint8))


def most_errors(trials, epsilon):
    """Four standard errors above the count that an error rate of exactly ε would give."""
    return trials * epsilon + 4 * math.sqrt(trials * epsilon * (1 - epsilon))
