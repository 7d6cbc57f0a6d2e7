{# The few things that SQLite and PostgreSQL spell differently, and phrases that the checks share. #}

{# A date as the integer YYYYMMDD. Two of them differ by 10000 for each whole year between. #}
{% macro day_number(date) -%}
{% if dialect == "sqlite" -%}
CAST(REPLACE({{ date }}, '-', '') AS INTEGER)
{%- else -%}
CAST(TO_CHAR({{ date }}, 'YYYYMMDD') AS INTEGER)
{%- endif %}
{%- endmacro %}

{# The whole years from one date to a later one. #}
{% macro years(earlier, later) -%}
({{ day_number(later) }} - {{ day_number(earlier) }}) / 10000
{%- endmacro %}

{% macro days(earlier, later) -%}
({{ ("JULIANDAY(%s) - JULIANDAY(%s)" if dialect == "sqlite" else "%s - %s") % (later, earlier) }})
{%- endmacro %}

{% macro day_after(date) -%}
{{ ("DATE(%s, '+1 day')" if dialect == "sqlite" else "(%s + 1)") % date }}
{%- endmacro %}

{# A value as text, spelled alike by both. #}
{% macro as_text(column, kind) -%}
{% if kind == "number" and dialect == "sqlite" -%}
CASE WHEN {{ column }} IS NOT NULL THEN PRINTF('%.15g', {{ column }}) END
{%- elif kind == "number" -%}
CAST(CAST({{ column }} AS NUMERIC) AS TEXT)
{%- elif kind == "date" and dialect == "postgresql" -%}
TO_CHAR({{ column }}, 'YYYY-MM-DD')
{%- else -%}
CAST({{ column }} AS TEXT)
{%- endif %}
{%- endmacro %}

{# A value with its top or bottom code, as it is typed: 13, 80+, <=19. #}
{% macro with_bound(text, bound) -%}
CASE {{ bound }} WHEN 'or_less' THEN '<=' ELSE '' END || {{ text }} || CASE {{ bound }} WHEN 'or_more' THEN '+' ELSE '' END
{%- endmacro %}

{# A date without its day, from the first and last days that it may be, as `Span` spells it. #}
{% macro as_span(first, last) -%}
{% set first, last, after = as_text(first, "date"), as_text(last, "date"), as_text(day_after(last), "date") %}
CASE
            WHEN SUBSTR({{ first }}, 6) = '01-01' AND {{ last }} = SUBSTR({{ first }}, 1, 4) || '-12-31'
                THEN SUBSTR({{ first }}, 1, 4)
            WHEN {{ first }} = SUBSTR({{ last }}, 1, 8) || '01' AND SUBSTR({{ after }}, 9) = '01'
                THEN SUBSTR({{ first }}, 1, 7)
            ELSE {{ first }} || '/' || {{ last }}
        END
{%- endmacro %}

{# A field of `classified` as it is typed. `table` reads it from that row of `respondents` instead. #}
{% macro spelled(name, table="") -%}
{% set column, exact = table ~ name, table ~ "exact_" ~ name %}
{% set text = as_text(column, fields[name].kind) %}
{% set text = with_bound(text, column ~ "_bound") if fields[name].boundable else text %}
{% if name in ages -%}
CASE WHEN {{ exact }} IS NULL THEN {{ text }} WHEN {{ exact }} = {{ column }} THEN {{ text }} || ' exactly' ELSE {{ as_text(exact, "number") }} END
{%- elif name in dates and table -%}
CASE WHEN {{ column }}_until IS NULL THEN {{ text }} ELSE {{ as_span(column, column ~ "_until") }} END
{%- elif name in dates -%}
COALESCE({{ text }}, {{ name }}_bound)
{%- else -%}
{{ text }}
{%- endif %}
{%- endmacro %}

{# The answers that a finding rests on, as "age=30, periods_stopped=yes". Blanks are left out. #}
{% macro answers() -%}
SUBSTR(''
{% for name in varargs %}
        || COALESCE(', {{ name }}=' || {{ spelled(name) }}, '')
{% endfor %}
    , 3)
{%- endmacro %}

{# One age is above another whatever their top or bottom codes, or her dates, leave open. #}
{% macro surely(higher, comparison, lower) -%}
({{ higher }} {{ comparison }} {{ "oldest" if lower == "age" else lower }}
        AND COALESCE({{ higher }}_bound, '') <> 'or_less'
        AND COALESCE({{ lower }}_bound, '') <> 'or_more')
{%- endmacro %}

{# Equal, or both null. #}
{% macro same(left, right) -%}
{{ left }} {{ "IS" if dialect == "sqlite" else "IS NOT DISTINCT FROM" }} {{ right }}
{%- endmacro %}

{# A `repeat_row` as it follows a name: [2] for 2, and [2][1] for 2001. #}
{% macro row_suffix(number) -%}
{% for unit in [1000000, 1000] -%}
CASE WHEN {{ number }} >= {{ unit }} THEN '[' || ({{ number }} / {{ unit }} % 1000) || ']' ELSE '' END || {% endfor -%}
'[' || ({{ number }} % 1000) || ']'
{%- endmacro %}

{# A row for each variable on each shelf of a table of own answers, blank or not. Given any other
   kind of join, SQLite may read the whole table once for each variable. #}
{% macro unshelved(table) -%}
SELECT
    a.respondent_key,
    a.study_id,
    v.name || CASE a.repeat_row WHEN 0 THEN '' ELSE {{ row_suffix("a.repeat_row") }} END AS field,
{% for part in ["number", "text", "mark"] %}
    CASE v.slot{% for slot in slots %} WHEN {{ slot }} THEN a.{{ part }}_{{ slot }}{% endfor %} END AS {{ part }},
{% endfor %}
    a.change_id{{ ", a.replaced_by" if table.endswith("_history") }}
FROM {{ table }} AS a
CROSS JOIN variable_slots AS v
WHERE v.study_id = a.study_id AND v.shelf = a.shelf
{%- endmacro %}

{# The columns of `responses`, from `classified AS c` and `studies AS s`. #}
{% macro response_columns() %}
    s.name AS study,
    s.origin,
{% for name in fields %}
    c.{{ name }},
{% endfor %}
{% for field in fields.values() if field.boundable %}
    c.{{ field.bound_column }},
{% endfor %}
    c.status,
    c.rule,
    c.change_id
{%- endmacro %}

{# That a field, or a row of one, is not among those that analysts never see. #}
{% macro is_no_identifier(study, field) -%}
({{ study }}, {% if dialect == "sqlite" -%}
SUBSTR({{ field }}, 1, INSTR({{ field }} || '[', '[') - 1)
{%- else -%}
SPLIT_PART({{ field }}, '[', 1)
{%- endif %}) NOT IN (SELECT i.study_id, i.name FROM variables AS i WHERE i.identifier = 1)
{%- endmacro %}
