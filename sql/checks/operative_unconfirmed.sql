-- Operative menopause that Question 5 does not confirm (the check of MacMahon and Worcester 1966).
-- A caesarean or the loss of one ovary does not confirm it. Not asked is not a failure.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'An operation stopped her periods, but Question 5 has no hysterectomy or removal of both ovaries.' AS message,
    {{ answers(
        "stopped_by_operation", "hysterectomy", "both_ovaries_removed", "one_ovary_removed",
        "caesarean"
    ) }} AS answers
FROM classified
WHERE status = 'operative' AND operation_confirmed = 'no'
