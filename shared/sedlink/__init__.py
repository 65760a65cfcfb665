"""Instantaneous SED codes for channels with feedback."""
