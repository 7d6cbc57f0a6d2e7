-- A rule of the study's own form that a record breaks.
-- A clerk overrode it, or a file or a tablet brought the record. The form engine writes these rows.
SELECT
    b.respondent_key, b.study_id, r.respondent_id,
    'warning' AS severity,
    b.message,
    b.answers
FROM broken_rules AS b
JOIN respondents AS r ON r.id = b.respondent_key
WHERE r.voided = 0
