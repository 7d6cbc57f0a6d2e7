-- Still menstruating after a hysterectomy or the loss of both ovaries.
SELECT
    respondent_key, study_id, respondent_id,
    'error' AS severity,
    'She still has periods, but Question 5 has a hysterectomy or removal of both ovaries.' AS message,
    {{ answers("periods_stopped", "pregnant", "hysterectomy", "both_ovaries_removed") }} AS answers
FROM classified
WHERE operation_confirmed = 'yes' AND status = 'menstruating'
