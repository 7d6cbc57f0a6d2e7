-- The voided records, in the shape of `classified`. A row is a record.
SELECT
    id AS respondent_key, study_id, respondent_id, age, age_bound, 'voided' AS status, NULL AS rule
FROM respondents
WHERE voided = 1
