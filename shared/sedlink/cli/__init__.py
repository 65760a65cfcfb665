"""The `sedlink` command."""
