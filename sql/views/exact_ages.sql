-- The ages that were given exactly. `responses` has each in completed years.
-- A row is one age of one respondent who is not voided: at interview, at menarche and so on.
{% for name in ages %}
SELECT
    s.name AS study,
    s.origin,
    c.respondent_id,
    '{{ name }}' AS field,
    c.exact_{{ name }} AS exact_age
FROM classified AS c
JOIN studies AS s ON s.id = c.study_id
WHERE c.exact_{{ name }} IS NOT NULL
{{ "UNION ALL" if not loop.last }}
{% endfor %}
