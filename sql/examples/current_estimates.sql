-- The overall estimate of each saved fit whose records have not changed since.
SELECT r.run, r.studies, r.origins, r.analysis, r.n, r.median, r.median_se
FROM results AS r
JOIN run_log AS l ON l.run = r.run
WHERE r.by_variable IS NULL AND l.stale = 0
ORDER BY r.run
