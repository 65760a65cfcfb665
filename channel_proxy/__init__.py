"""The channel proxy: applies the noise, returns the feedback and serves the live page."""
