-- A row is a state, with its number of queries.
{% from "quality/macros.sql" import as_of with context %}
SELECT state, COUNT(*)
FROM {{ as_of("queries", "state") }} AS q
GROUP BY state
