-- Who changed which answer, from what to what, when and why.
-- A row is one field of one respondent in one change; her first entry has no old answer.
-- Voiding and adjudication appear as the fields `voided` and `adjudicated_status`.
-- Identifiers are left out.
SELECT
    s.name AS study,
    s.origin,
    r.respondent_id,
    a.field,
    a.old_answer,
    a.new_answer,
    a.change_id,
    c.action,
    c.made_by,
    c.made_at,
    c.reason
FROM answer_changes AS a
JOIN respondents AS r ON r.id = a.respondent_key
JOIN studies AS s ON s.id = r.study_id
JOIN changes AS c ON c.id = a.change_id
WHERE {{ is_no_identifier("r.study_id", "a.field") }}
