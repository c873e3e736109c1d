"""`python -m gaprisk` is the `gaprisk` command."""

from gaprisk.app.cli import main

main()
