-- Natural menopause at or after the age of a hysterectomy or the loss of both ovaries.
-- An operation in a later year is common, and no contradiction.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Her menopause is recorded as natural, but her periods stopped at or after an operation that ends them.' AS message,
    {{ answers(
        "age_stopped", "stopped_by_operation", "hysterectomy_age", "both_ovaries_removed_age"
    ) }} AS answers
FROM classified
WHERE operation_confirmed = 'yes' AND status = 'natural' AND (
    hysterectomy = 'yes' AND {{ surely("age_stopped", ">=", "hysterectomy_age") }}
    OR both_ovaries_removed = 'yes' AND {{ surely("age_stopped", ">=", "both_ovaries_removed_age") }}
)
