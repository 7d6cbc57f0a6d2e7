{# The studies' rows of a table with a history, as they stood after the change. #}
{% macro as_of(table, columns) -%}
(
    SELECT {{ columns }} FROM {{ table }}
    WHERE study_id IN ({{ studies }}) AND change_id <= {{ change }}
    UNION ALL
    SELECT {{ columns }} FROM {{ table }}_history
    WHERE study_id IN ({{ studies }}) AND change_id <= {{ change }} AND replaced_by > {{ change }}
)
{%- endmacro %}

{# That the form's skips do not pass over a field. #}
{% macro applies(field) -%}
1 = 1
{%- for skip in field.skips %} AND COALESCE({{ skip.field }}, '') NOT IN ('{{ skip.answers | join("', '") }}'){% endfor %}
{%- endmacro %}
