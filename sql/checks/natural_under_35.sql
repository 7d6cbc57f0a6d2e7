-- Natural menopause in a woman under 35, which the 1966 authors took for error or disease.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Natural menopause is rare under 35. Check her age, and whether there was another cause.' AS message,
    {{ answers("age", "periods_stopped", "age_stopped", "stopped_by_operation") }} AS answers
FROM classified
WHERE oldest < 35 AND COALESCE(age_bound, '') <> 'or_more' AND status = 'natural'
