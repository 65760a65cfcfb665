"""`python -m sedlink` is the `sedlink` command."""

from sedlink.cli.main import main

main()
