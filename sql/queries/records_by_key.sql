-- The records with some :keys as they now stand, voided ones too. A row is a record.
SELECT
    r.id AS respondent_key, s.name AS study, r.respondent_id, COALESCE(c.age, r.age) AS age,
    r.age_bound, COALESCE(c.status, 'voided') AS status, c.rule
FROM respondents AS r
JOIN studies AS s ON s.id = r.study_id
LEFT JOIN (SELECT * FROM classified WHERE respondent_key IN :keys) AS c ON c.respondent_key = r.id
WHERE r.id IN :keys
