"""The compiled kernel. Start reading at `tick.py`, which calls the steps in this order:

| step | module |
|---|---|
| move the belief by the arrival law | `arrival` |
| give each string a channel input | `partition`, which calls one of the `rules` |
| send the true string's input | `source` |
| weigh each string by the output | `bayes` |
| decide a frame, or release bits of the stream | `stopping`, `deadline`, `release` |
| forget what is settled | `window` |
| in trials, weigh the chance that a decision is wrong | `doubt` |

`data` holds what the steps work on, `entries` the functions that Python calls, and `jit` runs them.

Both ends must hold bit-identical beliefs on any CPU, so nothing here uses more than + − × ÷,
square roots and comparisons, in a fixed order.
"""
