"""Entering, correcting and reviewing records, and proving their history."""
