"""sedlink beside the published points of two learned feedback codes: `deepvlf` and `lightcode`."""
