"""`python -m reprodb`."""

from reprodb.cli import main

main()
