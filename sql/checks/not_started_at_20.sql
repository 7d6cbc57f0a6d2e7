-- Periods not started at 20 or over.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Periods have nearly always started by 20. Check her age and whether they have.' AS message,
    {{ answers("age", "periods_started") }} AS answers
FROM classified
WHERE periods_started = 'no' AND youngest >= 20 AND COALESCE(age_bound, '') <> 'or_less'
