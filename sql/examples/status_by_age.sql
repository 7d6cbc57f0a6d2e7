-- Women by five-year age band and status.
SELECT study, origin, age / 5 * 5 AS age_from, status, COUNT(*) AS women
FROM responses
GROUP BY study, origin, age / 5 * 5, status
ORDER BY study, age_from, status
