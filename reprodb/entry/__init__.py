"""What clerks do: key a form, key it again, correct it, and look at it."""
