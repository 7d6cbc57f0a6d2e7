-- A row is one missing reason or bound of one field, with its number of women.
-- An age that follows from the dates, or a yes from a later answer, is an answer.
{% from "quality/macros.sql" import applies %}
SELECT m.field, m.mark, COUNT(*)
FROM answer_marks AS m
JOIN classified AS c ON c.respondent_key = m.respondent_key
WHERE m.study_id IN ({{ studies }}) AND CASE m.field
{% for field in asked %}
    WHEN '{{ field.name }}' THEN {{ applies(field) }} AND {{ field.name }} IS NULL
{% endfor %}
    ELSE 1 = 1
END
GROUP BY m.field, m.mark
