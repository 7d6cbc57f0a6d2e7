"""The version of reprodb, which the build reads from here."""

VERSION = "0.1.0"

METHODS = 2
"""The edition of the statistical methods, which rises with a release that corrects any."""
