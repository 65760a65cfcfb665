"""cuts the line at the median"""

from sedlink.rules import END, ORIGIN, POINT_BITS, Tuning, cut, halfway, mass_before

REACH = {"two_inputs": True}

# A cut that misses the median by less than this will do. The first such is the roundest.
NEAR_ENOUGH = 0.01


def tuning(spec, channel):
    return Tuning(parameters=(NEAR_ENOUGH,), cuts=2)


def partition(code, belief, tick):
    target = code.targets[0] * mass_before(belief, END)
    cut(belief, tick, ORIGIN, code.inputs[0])
    cut(belief, tick, quantile(belief, target, code.parameters[0]), code.inputs[1])


def quantile(belief, mass, tolerance):
    low, high = ORIGIN, END
    for _ in range(POINT_BITS):
        middle = halfway(low, high)
        miss = mass_before(belief, middle) - mass
        if abs(miss) < tolerance:
            break
        low, high = (middle, high) if miss < 0 else (low, middle)
    return middle
