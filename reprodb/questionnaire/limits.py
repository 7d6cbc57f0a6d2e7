"""How much a form may ask for. Beyond any of these it is refused, or its rule is, by name."""

MOST_QUESTIONS = 3000
"""Rows of the survey sheet."""
DEEPEST_GROUP, DEEPEST_REPEAT = 20, 3
MOST_ROWS = 200
"""Of one repeat. A stored row's number has three digits for each repeat around it."""
MOST_ITEMS = 20_000
"""Questions of one record, counting each row of each repeat."""

LONGEST_RULE, DEEPEST_RULE = 10_000, 100
MOST_STEPS = 2_000_000
"""Operators, functions and answers visited in working out one record."""
LONGEST_RESULT = 10_000
"""Characters of any text that a rule makes."""
LARGEST_PATTERN = 20_000
"""Characters of a regular expression, once each `{n}` is written out."""
PATTERN_SECONDS = 0.5

MOST_VARIABLES = 700  # each may take two of the 1,600 columns that a view can have on PostgreSQL
MOST_CATEGORIES = 1000
