"""The version of reprodb, which the build reads from here."""

VERSION = "0.1.0"
