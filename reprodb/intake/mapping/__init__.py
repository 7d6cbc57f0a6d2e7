"""From a file's own headers, codes and units to the questionnaire's fields and plain spelling."""
