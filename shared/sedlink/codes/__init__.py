"""The codes: beliefs, partitions, stopping rules, and the two ends that run them."""
