-- Periods have not stopped, yet the last was over a year before the interview.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Her periods have not stopped, yet the last was over a year before the interview.' AS message,
    {{ answers("periods_stopped", "last_period_date", "interview_date") }} AS answers
FROM classified
WHERE last_period_date_last < interview_date_first
    AND periods_stopped = 'no'
    AND {{ day_number("interview_date_first") }} - {{ day_number("last_period_date_last") }} > 10000
