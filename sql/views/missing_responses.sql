-- Why answers are missing.
-- A row is one field or variable that one respondent refused, did not know or was not asked.
SELECT
    s.name AS study,
    s.origin,
    c.respondent_id,
    m.field,
    m.mark AS reason
FROM answer_marks AS m
JOIN classified AS c ON c.respondent_key = m.respondent_key
JOIN studies AS s ON s.id = c.study_id
WHERE m.mark <> 'or_more' AND m.mark <> 'or_less'
    AND {{ is_no_identifier("m.study_id", "m.field") }}
