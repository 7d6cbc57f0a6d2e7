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
