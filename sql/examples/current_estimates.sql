-- The overall estimate of each saved fit whose records have not changed since.
SELECT run, studies, origins, analysis, n, median, median_se
FROM results
WHERE by_variable IS NULL AND stale = 0
ORDER BY run
