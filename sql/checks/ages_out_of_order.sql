-- Menarche, stopping and the interview are out of order, whatever any top or bottom code hides.
SELECT
    respondent_key, study_id, respondent_id,
    'error' AS severity,
    'Periods must start before they stop, and neither can be above her present age.' AS message,
    {{ answers("age_at_menarche", "age_stopped", "age") }} AS answers
FROM classified
WHERE {{ surely("age_at_menarche", ">", "age_stopped") }}
    OR {{ surely("age_at_menarche", ">", "age") }}
    OR {{ surely("age_stopped", ">", "age") }}
    -- A recalled age may have been rounded to the nearest half year.
    OR exact_age_at_menarche > exact_age + 0.25
    OR exact_age_stopped > exact_age + 0.25
