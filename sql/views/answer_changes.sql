-- Each time that a field of a record took a new value.
-- A row is one field in one change. Analysts use `history`; this view has the keys.
SELECT respondent_key, change_id, field, MAX(old_answer) AS old_answer, MAX(new_answer) AS new_answer
FROM (
    SELECT
        respondent_key,
        CASE side WHEN 'new' THEN change_id ELSE replaced_by END AS change_id,
        field,
        CASE side WHEN 'old' THEN answer END AS old_answer,
        CASE side WHEN 'new' THEN answer END AS new_answer
    FROM answer_versions
    CROSS JOIN (SELECT 'new' AS side UNION ALL SELECT 'old') AS sides
    WHERE side = 'new' OR replaced_by IS NOT NULL
) AS starts_and_ends
GROUP BY respondent_key, change_id, field
HAVING COALESCE(MAX(old_answer), '') <> COALESCE(MAX(new_answer), '')
