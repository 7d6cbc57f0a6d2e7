# The 16 design-based subgroup fits, with R's survey package. Usage: Rscript survey_fits.R FILE
suppressPackageStartupMessages(library(survey))

women <- read.csv(commandArgs(trailingOnly = TRUE)[1])
women$natural <- as.integer(women$status == "natural")
women$x <- women$age + 0.5
design <- svydesign(ids = ~psu, strata = ~stratum, weights = ~sample_weight, nest = TRUE, data = women)
at_risk <- subset(design, age >= 35 & age <= 59 & status %in% c("natural", "menstruating"))

cat("by,group,median,median_se\n")
for (by in c("race", "region", "marital_status", "family_income")) {
  for (group in unique(at_risk$variables[[by]])) {
    domain <- at_risk[at_risk$variables[[by]] == group, ]
    model <- svyglm(natural ~ x, design = domain, family = quasibinomial())
    median <- svycontrast(model, quote(-`(Intercept)` / x))
    cat(sprintf("%s,%s,%.10f,%.10f\n", by, group, coef(median), SE(median)))
  }
}
