"""Saved runs, made into tables, figures and a document. No estimate is computed here."""
