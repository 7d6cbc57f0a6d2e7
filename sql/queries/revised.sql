-- The records that some :changes wrote again. A row is one record in one change.
SELECT h.id AS record, h.replaced_by AS revised_in, r.respondent_id, r.study_id AS her_study
FROM respondents_history AS h
JOIN respondents AS r ON r.id = h.id
WHERE h.replaced_by IN :changes
