-- A row is a field that was keyed twice: how often, how often differently, and how often unsettled.
{% from "quality/macros.sql" import as_of with context %}
SELECT
    e.field,
    COUNT(*),
    COUNT(CASE WHEN e.first_answer <> e.second_answer THEN 1 END),
    COUNT(*) - COUNT(e.final_answer)
FROM {{ as_of("second_entries", "respondent_key, field, first_answer, second_answer, final_answer") }} AS e
JOIN respondents AS r ON r.id = e.respondent_key AND r.voided = 0
GROUP BY e.field
