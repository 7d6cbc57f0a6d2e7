-- One study's `responses`, followed by its own variables, each number and date with its `_bound`.
-- Repeated questions and identifiers are left out.
-- A row is a respondent who is not voided.
{# SQLite would rename a column called true or false. No variable begins with an underscore. #}
{% macro column(name) %}"{{ "_" if name in ("true", "false") }}{{ name | replace('"', '""') }}"{% endmacro %}
{% set types = {"integer": "BIGINT", "date": "TEXT" if dialect == "sqlite" else "DATE"} %}
SELECT
{{ response_columns() }}
{%- for name, kind, slot in variables %},
    {% set value = "a%d.%s" % (slot.shelf, slot.value) %}
    {% set whole = "CASE WHEN LENGTH(%s) = 10 THEN %s END" % (value, value) if kind == "date" else value %}
    {{ "CAST(%s AS %s)" % (whole, types[kind]) if kind in types else value }} AS {{ column(name) }}
    {%- if kind in ("integer", "number") %},
    CASE WHEN {{ value }} IS NOT NULL THEN a{{ slot.shelf }}.{{ slot.mark }} END AS {{ column(name ~ "_bound") }}
    {%- elif kind == "date" %},
    CASE WHEN LENGTH({{ value }}) <> 10 THEN {{ value }} END AS {{ column(name ~ "_bound") }}
    {%- endif %}
{% endfor %}

FROM classified AS c
JOIN studies AS s ON s.id = c.study_id
{% for shelf in variables | map(attribute="2.shelf") | unique %}
LEFT JOIN own_answers AS a{{ shelf }}
    ON a{{ shelf }}.respondent_key = c.respondent_key AND a{{ shelf }}.shelf = {{ shelf }} AND a{{ shelf }}.repeat_row = 0
{% endfor %}
WHERE c.study_id = {{ study }}
