"""Where pickled results look for their tally."""

from sedlink.codes.measuring.tally import Tally as Tally
