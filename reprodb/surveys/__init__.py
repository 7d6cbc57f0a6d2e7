"""What is known of public surveys: their files, their codes, and how their releases pool."""
