"""What the two ends show to the live page, sampled and reduced to what a screen can hold."""
