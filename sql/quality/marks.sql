-- A row is one missing reason or bound of one field, within one set of the answers that the skips
-- read, with its number of women.
-- An age that follows from the dates, or a yes from a later answer, is an answer.
SELECT {{ by | join(", ") }}, m.field, m.mark, COUNT(*)
FROM answer_marks AS m
JOIN classified AS c ON c.respondent_key = m.respondent_key
WHERE m.study_id IN ({{ studies }}) AND CASE m.field
{% for name in asked %}
    WHEN '{{ name }}' THEN {{ name }} IS NULL
{% endfor %}
    ELSE 1 = 1
END
GROUP BY {{ by | join(", ") }}, m.field, m.mark
