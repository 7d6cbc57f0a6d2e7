-- The union of the checks in sql/checks, accepted findings included.
-- A row is one check that one respondent fails. Analysts use `findings`; this view has the keys.
{% for name in checks %}
SELECT respondent_key, study_id, respondent_id, '{{ name }}' AS check_name, severity, message, answers
FROM check_{{ name }}
{{ "UNION ALL" if not loop.last }}
{% endfor %}
