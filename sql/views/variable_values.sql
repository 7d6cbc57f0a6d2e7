-- The values of each study's own variables.
-- A row is one record's value of one variable. Analysts use `variable_responses`; this has the keys.
SELECT respondent_key, study_id, field, number, text, mark AS bound
FROM ({{ unshelved("own_answers") }}) AS answers
WHERE number IS NOT NULL OR text IS NOT NULL
