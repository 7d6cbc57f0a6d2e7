"""Estimators: arrays in, frozen results out. Nothing here knows of a database.

Women who gave the same answers are of one *kind*. An estimator takes arrays that describe the
kinds, and a `design.Sample` that says how many women are of each and how they were drawn.
"""
