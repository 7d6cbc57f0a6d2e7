-- How the women of the whole study were drawn, whichever of them an analysis counts.
-- A row is one PSU; or one stratum, or one study, where the finer labels are blank.
SELECT study, stratum, psu, COUNT(*) AS women, COUNT(sample_weight) AS weighed
FROM women
GROUP BY ALL
