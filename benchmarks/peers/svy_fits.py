"""The 16 design-based subgroup fits, with svy. Usage: python svy_fits.py FILE"""

import sys

import numpy as np
import polars as pl
import svy

women = pl.read_csv(sys.argv[1]).with_columns(
    natural=(pl.col("status") == "natural").cast(pl.Int8), x=pl.col("age") + 0.5
)
sample = svy.Sample(women, svy.Design(stratum="stratum", psu="psu", wgt="sample_weight"))
at_risk = pl.col("age").is_between(35, 59) & pl.col("status").is_in(["natural", "menstruating"])

print("by,group,median,median_se")
for by in ("race", "region", "marital_status", "family_income"):
    for group in women.filter(at_risk)[by].unique():
        domain = at_risk & (pl.col(by) == group)
        model = sample.glm.fit("natural", x=["x"], family="binomial", where=domain).fitted
        intercept, slope = (coefficient.est for coefficient in model.coefs)
        gradient = np.array([-1 / slope, intercept / slope**2])
        print(
            by, group, -intercept / slope, (gradient @ model.cov_matrix @ gradient) ** 0.5, sep=","
        )
