-- Double entry, for counting errors.
-- A row is one clerk's keying of one field of a form that was keyed twice and is not voided.
-- Fields that both clerks left blank do not count, nor does the id, by which the forms are paired.
-- A keying is an `error` once reconciliation has settled on something else.
{% for turn in ["first", "second"] %}
SELECT
    s.name AS study,
    r.respondent_id,
    e.field,
    '{{ turn }}' AS turn,
    e.{{ turn }}_by AS clerk,
    CASE WHEN e.first_answer <> e.second_answer THEN 1 ELSE 0 END AS differs,
    CASE WHEN e.final_answer IS NULL THEN 1 ELSE 0 END AS unreconciled,
    CASE WHEN e.final_answer <> e.{{ turn }}_answer THEN 1 ELSE 0 END AS error
FROM second_entries AS e
JOIN respondents AS r ON r.id = e.respondent_key
JOIN studies AS s ON s.id = e.study_id
WHERE e.field <> 'respondent_id' AND r.voided = 0
{{ "UNION ALL" if not loop.last }}
{% endfor %}
