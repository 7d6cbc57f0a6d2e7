-- An answer in a branch of Question 74 that her earlier answers skip.
-- A form of the study's own has its own skips, which `form_rule` checks.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'She answered a question that her earlier answer skips.' AS message,
    {{ answers(
        "periods_started", "age_at_menarche", "periods_stopped", "age_stopped",
        "stopped_by_operation", "other_cause", "begun_to_stop", "last_period_date", "pregnant"
    ) }} AS answers
FROM classified
WHERE (periods_stopped = 'no'
        AND (age_stopped IS NOT NULL OR stopped_by_operation IS NOT NULL OR other_cause = 'yes')
    OR periods_stopped = 'yes' AND (begun_to_stop IS NOT NULL OR last_period_date_first IS NOT NULL)
    -- For a girl who has not started, a plain no to the rest is true, and harmless.
    OR periods_started = 'no' AND (
        COALESCE(age_at_menarche, age_stopped) IS NOT NULL
        OR last_period_date_first IS NOT NULL
        OR 'yes' IN (periods_stopped, stopped_by_operation, other_cause, begun_to_stop, pregnant)
    ))
    AND (SELECT form_version FROM respondents AS r WHERE r.id = respondent_key) IS NULL
