-- Every value that a record has ever held, as it would be typed.
-- A row is one field of one record, from the change that wrote it until the one that replaced it.
-- `history` is made from this view.
{% for source, until in [("", "CAST(NULL AS INTEGER)"), ("_history", "replaced_by")] %}
SELECT respondent_key, field, answer, change_id, replaced_by
FROM (
    SELECT
        r.id AS respondent_key,
        f.field,
        CASE f.field
    {% for name in fields %}
            WHEN '{{ name }}' THEN {{ spelled(name, "r.") }}
    {% endfor %}
            WHEN 'voided' THEN CASE r.voided WHEN 1 THEN 'yes' END
            WHEN 'adjudicated_status' THEN r.adjudicated_status
        END AS answer,
        r.change_id,
        {{ until }} AS replaced_by
    FROM respondents{{ source }} AS r
    CROSS JOIN (
    {% for name in fields %}
        SELECT '{{ name }}' AS field UNION ALL
    {% endfor %}
        SELECT 'voided' UNION ALL
        SELECT 'adjudicated_status'
    ) AS f
) AS unpivoted
WHERE answer IS NOT NULL
UNION ALL
SELECT respondent_key, field, reason, change_id, {{ until }}
FROM missing_reasons{{ source }}
UNION ALL
SELECT
    respondent_key,
    field,
    COALESCE(text, {{ with_bound(as_text("number", "number"), "mark") }}, mark),
    change_id,
    {{ until }}
FROM ({{ unshelved("own_answers" ~ source) }}) AS answers
WHERE number IS NOT NULL OR text IS NOT NULL OR mark IS NOT NULL
{{ "UNION ALL" if not loop.last }}
{% endfor %}
