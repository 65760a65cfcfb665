"""From trials to figures. `codes.trials` picks an engine for a spec, and this is what it runs.

| module | job |
|---|---|
| `bench` | trials that each find the link idle |
| `queue` | trials whose source never waits, and whether the link keeps up |
| `tally` | their sums, for `simulate`, sweeps and live links alike |
| `doubt` | the error rate, estimated where errors are too rare to count |
| `intervals` | how sure a counted rate is |
| `threads` | where trials run |
"""
