"""`python -m rtsched`."""

from rtsched.cli.main import main

main()
