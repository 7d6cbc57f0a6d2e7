-- The dates that lack their day or their month. `responses` has a null for each.
-- A row is one common date of one respondent who is not voided. `known` is as it would be typed,
-- such as 1972-03, and the date lies from `first_day` to `last_day`.
{% for name in dates %}
SELECT
    s.name AS study,
    s.origin,
    c.respondent_id,
    '{{ name }}' AS field,
    c.{{ name }}_bound AS known,
    c.{{ name }}_first AS first_day,
    c.{{ name }}_last AS last_day
FROM classified AS c
JOIN studies AS s ON s.id = c.study_id
WHERE c.{{ name }}_first < c.{{ name }}_last
{{ "UNION ALL" if not loop.last }}
{% endfor %}
