-- Every missing reason, and the bounds of each study's own variables.
-- A row is one field of one record. Analysts use `missing_responses`; this view has the keys.
SELECT respondent_key, study_id, field, reason AS mark
FROM missing_reasons
UNION ALL
SELECT respondent_key, study_id, field, mark
FROM (
    {{ unshelved("own_answers") }}
        AND COALESCE(mark_{{ slots | join(", mark_") }}) IS NOT NULL
) AS answers
WHERE mark IS NOT NULL
