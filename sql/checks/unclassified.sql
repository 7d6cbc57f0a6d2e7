-- No rule gives her a status, and there is something to look up or to rule on. That leaves out a
-- woman who answered nothing or declined b, a girl, and a study that does not ask b.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Her answers do not say whether her periods have stopped. Complete question b, or adjudicate.' AS message,
    {{ answers(
        "age_at_menarche", "age_stopped", "stopped_by_operation", "begun_to_stop",
        "last_period_date"
    ) }} AS answers
FROM classified AS c
WHERE periods_stopped IS NULL AND rule = 'no_rule_fits' AND (
    -- She answered both branches.
    begun_to_stop IS NOT NULL
    OR last_period_date_first IS NOT NULL
    -- She broke off after a.
    OR youngest >= 18
        AND age_at_menarche IS NOT NULL
        AND NOT EXISTS (
            SELECT 1
            FROM missing_reasons AS m
            WHERE m.respondent_key = c.respondent_key AND m.field = 'periods_stopped'
        )
        AND study_id IN (
            SELECT s.id
            FROM studies AS s
            WHERE EXISTS (
                SELECT 1 FROM respondents WHERE study_id = s.id AND periods_stopped IS NOT NULL
            )
        )
)
