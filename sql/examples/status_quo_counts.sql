-- The counts behind an unweighted `fit menopause`, in the columns that --counts reads.
SELECT
    study,
    origin,
    age AS age_from,
    age AS age_to,
    COUNT(*) AS total,
    COUNT(*) FILTER (WHERE status = 'natural') AS events
FROM responses
WHERE status IN ('natural', 'menstruating') AND age BETWEEN 35 AND 59 AND age_bound IS NULL
GROUP BY study, origin, age
ORDER BY study, age
