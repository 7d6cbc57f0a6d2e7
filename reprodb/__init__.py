"""Surveys of menarche and menopause, from the form to the published table."""
