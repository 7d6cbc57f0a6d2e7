-- The operations reported in Question 5.
-- A row is one kind of operation that one respondent has had.
{% for name in procedures %}
SELECT
    study,
    origin,
    respondent_id,
    '{{ name }}' AS operation,
    {{ name }}_age AS age,
    {{ name }}_age_bound AS age_bound,
    {{ name }}_words AS words
FROM responses
WHERE {{ name }} = 'yes'
{{ "UNION ALL" if not loop.last }}
{% endfor %}
