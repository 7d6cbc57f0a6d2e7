-- One check's findings, and how many of them are accepted. A row is a severity.
-- It takes the check's own text, since the installed view would read today's records.
{% from "quality/macros.sql" import as_of with context %}
SELECT f.severity, COUNT(*), COUNT(a.respondent_key)
FROM (
{{ query }}
) AS f
LEFT JOIN {{ as_of("acceptances", "respondent_key, check_name, answers") }} AS a
    ON a.respondent_key = f.respondent_key AND a.check_name = '{{ check }}' AND a.answers = f.answers
WHERE f.study_id IN ({{ studies }})
GROUP BY f.severity
