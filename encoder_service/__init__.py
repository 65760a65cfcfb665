"""The encoder service: takes bits, stores them and sends them over the channel."""
