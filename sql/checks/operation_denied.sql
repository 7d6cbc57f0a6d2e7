-- An answer in a branch of Question 5 that her earlier answers skip.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Question 5 describes an operation that she did not have, or was not asked about.' AS message,
    {{ answers(
        "operations_asked", "hysterectomy", "hysterectomy_age", "both_ovaries_removed",
        "both_ovaries_removed_age", "one_ovary_removed", "one_ovary_removed_age", "caesarean",
        "caesarean_age", "other_operation", "other_operation_age"
    ) }} AS answers
FROM classified
WHERE operations_asked = 'no' AND 'yes' IN ({{ procedures | join(", ") }})
{% for name in procedures %}
    OR {{ name }}_age IS NOT NULL AND COALESCE({{ name }}, '') <> 'yes'
{% endfor %}
