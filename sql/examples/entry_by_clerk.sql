-- Forms keyed by each clerk, once and for the second time.
SELECT
    study,
    made_by,
    COUNT(*) FILTER (WHERE action = 'enter') AS first_entries,
    COUNT(*) FILTER (WHERE action = 'second_entry') AS second_entries
FROM change_log
WHERE action IN ('enter', 'second_entry')
GROUP BY study, made_by
ORDER BY study, made_by
