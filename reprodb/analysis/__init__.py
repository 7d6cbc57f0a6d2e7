"""The analyses: each takes counts, gives them to an estimator, and saves what it finds as a run."""
