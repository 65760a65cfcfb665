"""The /watch websocket of the two ends.

A `sampler` observes a link's rounds while a watcher listens, and `schedule` says which of them to
sample. `encoder` and `decoder` say what a sample holds. `ticks` and `decisions` keep the little
history that goes with it, as `exchanges` does where the way back is noisy. `groups` finds what each
string sent, and `corruption` gives a channel's noise as one number.
"""
