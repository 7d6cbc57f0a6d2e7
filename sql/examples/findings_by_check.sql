-- Open findings by check, and how many of them nobody has queried yet.
SELECT
    f.study,
    f.origin,
    f.check_name,
    COUNT(*) AS findings,
    COUNT(*) FILTER (WHERE NOT EXISTS (
        SELECT 1
        FROM query_notes AS q
        WHERE q.study = f.study AND q.respondent_id = f.respondent_id AND q.check_name = f.check_name
    )) AS not_queried
FROM findings AS f
GROUP BY f.study, f.origin, f.check_name
ORDER BY f.study, f.check_name
