-- Status by one of a study's own variables, keeping the women who have no value.
SELECT r.study, r.origin, COALESCE(v.text, 'unknown') AS smoking, r.status, COUNT(*) AS women
FROM responses AS r
LEFT JOIN variable_responses AS v
    ON v.study = r.study AND v.respondent_id = r.respondent_id AND v.field = 'smoking'
GROUP BY r.study, r.origin, v.text, r.status
ORDER BY r.study, smoking, r.status
