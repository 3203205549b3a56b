"""`python -m xorsmc_cli` is the `xorsmc` command."""

from .cli import main

main()
