"""Change a form's `Definition` without knowing XLSForm. What is not asked for stays as written."""
