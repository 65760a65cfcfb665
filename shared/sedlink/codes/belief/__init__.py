"""The beliefs of the open frames, which both ends hold: one in each *lane*.

`beliefs` says what an end needs of them. `type_sets` provides that with the kernel, and `exact`
with one probability for each string. `tuning` turns a spec into the kernel's numbers, and `rule`
finds its code's rule. `lanes` says how many beliefs fit, and `scrambling` whitens the bits.
"""
