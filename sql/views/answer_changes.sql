-- Each time that a field of a record took a new value.
-- A row is one field in one change. Analysts use `history`; this view has the keys.
SELECT respondent_key, change_id, field, MAX(old_answer) AS old_answer, MAX(new_answer) AS new_answer
FROM (
    SELECT respondent_key, change_id, field, NULL AS old_answer, answer AS new_answer
    FROM answer_versions
    UNION ALL
    SELECT respondent_key, replaced_by, field, answer, NULL
    FROM answer_versions
    WHERE replaced_by IS NOT NULL
) AS starts_and_ends
GROUP BY respondent_key, change_id, field
HAVING COALESCE(MAX(old_answer), '') <> COALESCE(MAX(new_answer), '')
