"""Each field, defined once: its type, codes, ranges, skips and wording."""
