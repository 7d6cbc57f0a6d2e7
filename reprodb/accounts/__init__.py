"""Accounts for the pages: their passwords, their roles by study, and their sessions."""
