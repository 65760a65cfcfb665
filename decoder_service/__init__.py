"""The decoder service: turns channel outputs into bits, stores them and shows them."""
