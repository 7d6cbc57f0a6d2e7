-- Mean recalled age at menarche among adults. Top and bottom codes are counted, never averaged.
SELECT
    study,
    origin,
    COUNT(*) AS women,
    COUNT(age_at_menarche_bound) AS coded,
    AVG(age_at_menarche) FILTER (WHERE age_at_menarche_bound IS NULL) AS mean_completed_years
FROM responses
WHERE age >= 18 AND age_at_menarche IS NOT NULL
GROUP BY study, origin
ORDER BY study
