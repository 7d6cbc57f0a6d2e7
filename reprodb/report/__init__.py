"""Saved runs, as text, HTML and sheets, and a study's report. No estimate is computed here."""
