"""The lab: sweeps, bounds and the figures of the paper."""
