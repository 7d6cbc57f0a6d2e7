-- The fitted curves of every saved run.
-- A row is one group of one fit. `result_values` has every other figure of every run.
{% set estimates = ["n", "median", "median_se", "slope", "slope_se", "chi2", "df", "p"] %}
WITH pivoted AS (
    SELECT
        run_id,
        line,
        MAX(CASE name WHEN 'by' THEN text END) AS by_variable,
        MAX(CASE name WHEN 'group' THEN text END) AS group_name,
{% for name in estimates %}
        MAX(CASE name WHEN '{{ name }}' THEN number END) AS {{ name }},
{% endfor %}
        MAX(CASE name WHEN 'note' THEN text END) AS note
    FROM run_cells
    WHERE part = 'results'
    GROUP BY run_id, line
    HAVING COUNT(CASE name WHEN 'slope' THEN 1 END) > 0
)

SELECT
    r.run,
    r.studies,
    r.origins,
    r.analysis,
    p.by_variable,
    p.group_name,
{% for name in estimates %}
    p.{{ name }},
{% endfor %}
    p.note,
    r.request,
    r.change_seen,
    r.stale,
    r.erased
FROM pivoted AS p
JOIN run_log AS r ON r.run = p.run_id
