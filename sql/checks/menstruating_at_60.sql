-- Still menstruating at 60 or over.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Periods are rare at 60 or over. Check her age and question b.' AS message,
    {{ answers("age", "periods_stopped", "pregnant") }} AS answers
FROM classified
WHERE youngest >= 60 AND COALESCE(age_bound, '') <> 'or_less' AND status = 'menstruating'
