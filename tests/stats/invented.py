"""An invented survey that R can make too. The tests' figures from R 4.2.2 and survey 4.1-1 use:

i <- 0:479
d <- data.frame(stratum = i %% 4, psu = (i %/% 4) %% 3, w = 1 + (i * 7) %% 11,
                age = 40.5 + (i * 13) %% 19, g = (i %/% 12) %% 3)
d$y <- as.numeric((i * 37) %% 101 / 101 < plogis(.4 * (d$age - 49 - d$g + .5 * d$psu)))
d$rec <- 11 + (i * 17) %% 7 %/% 2 + (i * 29) %% 3 + (d$psu == 1)
D <- svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, data = d)
W <- svydesign(~1, weights = ~w, data = d)
"""

import numpy as np
from scipy.special import expit

from reprodb.stats.design import Cells, Design, Sample

i = np.arange(480)
stratum, psu, w = i % 4, i // 4 % 3, 1.0 + i * 7 % 11
age, g = 40.5 + i * 13 % 19, i // 12 % 3
y = i * 37 % 101 / 101 < expit(0.4 * (age - 49 - g + 0.5 * psu))
rec = 11.0 + i * 17 % 7 // 2 + i * 29 % 3 + (psu == 1)
NONE = np.zeros(480, int)


def survey(stratum=stratum, psu=psu, weight=w, lonely=None):
    """Each woman is a kind of her own. With `psu=None` she is a PSU too."""
    labels = stratum * 10 + (0 if psu is None else psu)
    units, unit, women = np.unique(labels, return_inverse=True, return_counts=True)
    design = Design(units // 10, women if psu is None else np.ones_like(women), lonely)
    return Sample.of_survey(design, Cells(i, unit, np.ones(480), weight, weight**2), 480)


D, W = survey(), survey(NONE, None)
INDEPENDENT = Sample.of_counts(np.ones(480))
