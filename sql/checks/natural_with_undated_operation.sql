-- Natural menopause beside a hysterectomy or the loss of both ovaries, with no ages to put them in
-- order. Where she refused, did not know or was not asked, there is nothing to look up.
SELECT
    respondent_key, study_id, respondent_id,
    'note' AS severity,
    'Her menopause is recorded as natural and she had an operation that ends periods. Which came first?' AS message,
    {{ answers(
        "age_stopped", "hysterectomy", "hysterectomy_age", "both_ovaries_removed",
        "both_ovaries_removed_age"
    ) }} AS answers
FROM classified AS c
WHERE operation_confirmed = 'yes' AND status = 'natural'
    AND (age_stopped IS NULL OR COALESCE(hysterectomy_age, both_ovaries_removed_age) IS NULL)
    AND NOT EXISTS (
        SELECT 1
        FROM missing_reasons AS m
        WHERE m.respondent_key = c.respondent_key
            AND m.field IN ('age_stopped', 'hysterectomy_age', 'both_ovaries_removed_age')
    )
