"""Which specs are refused, and why.

`combinations` says which settings go together, `deadline` what power and peak one needs on awgn,
and `prospects` whether a spec would ever decide, and how long to wait for that.
"""
