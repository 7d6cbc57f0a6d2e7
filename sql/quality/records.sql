-- A row is a study: its records that are not voided, those that are, and the adjudicated.
-- In this folder the records are seen as of a change. Any other table must come from `as_of`.
SELECT
    study_id,
    COUNT(*) - SUM(voided),
    SUM(voided),
    COUNT(CASE voided WHEN 0 THEN adjudicated_status END)
FROM respondents
WHERE study_id IN ({{ studies }})
GROUP BY study_id
