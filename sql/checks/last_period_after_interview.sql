-- A last period dated after the interview.
SELECT
    respondent_key, study_id, respondent_id,
    'error' AS severity,
    'The date of her last period is after the interview.' AS message,
    {{ answers("last_period_date", "interview_date") }} AS answers
FROM classified
WHERE last_period_date_first > interview_date_last
