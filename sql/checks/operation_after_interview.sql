-- An operation at an age that she has not reached.
SELECT
    respondent_key, study_id, respondent_id,
    'error' AS severity,
    'Her age at an operation is above her present age.' AS message,
    {{ answers(
        "age", "hysterectomy_age", "both_ovaries_removed_age", "one_ovary_removed_age",
        "caesarean_age", "other_operation_age"
    ) }} AS answers
FROM classified
WHERE
{% for name in procedures %}
    {{ "OR " if not loop.first }}{{ surely(name ~ "_age", ">", "age") }}
{% endfor %}
