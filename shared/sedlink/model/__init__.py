"""What both ends agree on: the channel, the arrival law and the spec."""
