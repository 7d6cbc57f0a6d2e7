-- One row: for each field in turn, how many women it applies to and how many of them answered.
{% from "quality/macros.sql" import applies %}
SELECT
{% for field in asked %}
    COUNT(CASE WHEN {{ applies(field) }} THEN 1 END),
    COUNT(CASE WHEN {{ applies(field) }} THEN {{ field.name }} END){{ "," if not loop.last }}
{% endfor %}
FROM classified
WHERE study_id IN ({{ studies }})
