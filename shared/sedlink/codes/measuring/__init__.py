"""From trials to figures: `simulate`, sweeps and live links all sum theirs into a `tally`."""
