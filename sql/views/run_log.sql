-- What was asked, by whom, and of which data.
-- A row is a run. `stale` is 1 if the records of one of its studies have changed since it counted
-- them; `erased` is 1 if it counted a woman who has since been erased.
{% set joined = "GROUP_CONCAT" if dialect == "sqlite" else "STRING_AGG" %}
SELECT
    r.id AS run,
    r.analysis,
{% for column, alias in [("name", "studies"), ("origin", "origins")] %}
    (
        SELECT {{ joined }}({{ column }}, ', ')
        FROM (
            SELECT s.{{ column }}
            FROM run_studies AS rs
            JOIN studies AS s ON s.id = rs.study_id
            WHERE rs.run_id = r.id
            ORDER BY s.id
        ) AS counted
    ) AS {{ alias }},
{% endfor %}
    r.request,
    c.made_at,
    c.made_by,
    r.change_seen,
    CASE WHEN EXISTS (
        SELECT 1
        FROM run_studies AS rs
        JOIN record_changes AS later ON later.study_id = rs.study_id
        WHERE rs.run_id = r.id AND later.change_id > r.change_seen
    ) THEN 1 ELSE 0 END AS stale,
    CASE WHEN EXISTS (SELECT 1 FROM erased_runs WHERE run_id = r.id) THEN 1 ELSE 0 END AS erased,
    r.rules_digest,
    r.versions,
    r.warnings
FROM runs AS r
JOIN changes AS c ON c.id = r.change_id
