"""The receiving end, with no I/O. It has the spec, the outputs and the controls, and no more.

The `receiver` gives frames out in order, and `releases` reads the endless stream off its belief.
`stepped` is the receiver of a `Decoder`.
"""
