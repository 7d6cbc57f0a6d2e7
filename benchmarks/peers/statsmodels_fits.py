"""The 16 subgroup fits, unweighted, with statsmodels. Usage: python statsmodels_fits.py FILE"""

import sys

import numpy as np
import pandas as pd
import statsmodels.api as sm

women = pd.read_csv(sys.argv[1])
women = women[women.age.between(35, 59) & women.status.isin(["natural", "menstruating"])]

print("by,group,median,median_se")
for by in ("race", "region", "marital_status", "family_income"):
    for group, part in women.groupby(by):
        model = sm.Logit(part.status == "natural", sm.add_constant(part.age + 0.5)).fit(disp=False)
        intercept, slope = model.params
        gradient = np.array([-1 / slope, intercept / slope**2])
        se = (gradient @ model.cov_params() @ gradient) ** 0.5
        print(by, group, -intercept / slope, se, sep=",")
