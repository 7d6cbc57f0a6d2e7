-- An id that differs from another only in case, script, width or what cannot be seen.
-- Each record looks up the plainer spellings of its id by the index, so the finding falls on the odder of the two. An id in ASCII with no small letter looks up nothing.
{% macro has_any(characters) -%}
c.respondent_id {{ "GLOB '*[" if dialect == "sqlite" else "~ '[" }}{{ character_class(characters) }}{{ "]*'" if dialect == "sqlite" else "]'" }}
{%- endmacro %}
{# The id with each character of a table replaced. SQLite has no function for that. #}
{% macro translated(table) -%}
{% set width = table.values() | map("length") | max %}
{% if dialect == "sqlite" -%}
(
            WITH RECURSIVE walk (place, done) AS (
                SELECT 1, ''
                UNION ALL
                SELECT place + 1, done || COALESCE(RTRIM(SUBSTR(
                    '{% for text in table.values() %}{{ text.ljust(width, "~") }}{% endfor %}',
                    (NULLIF(INSTR('{{ table | join }}', SUBSTR(c.respondent_id, place, 1)), 0) - 1) * {{ width }} + 1,
                    {{ width }}
                ), '~'), SUBSTR(c.respondent_id, place, 1))
                FROM walk
                WHERE place <= LENGTH(c.respondent_id)
            )
            SELECT done FROM walk WHERE place > LENGTH(c.respondent_id)
        )
{%- elif width > 1 -%}
NORMALIZE(c.respondent_id, NFD)
{%- else -%}
TRANSLATE(c.respondent_id, '{{ table | join }}', '{{ table.values() | join }}')
{%- endif %}
{%- endmacro %}
{# The first other id of her study among these spellings of `spelled`, or of her own id. #}
{% macro among(spellings, spelled=none) -%}
(
        SELECT MIN(twin.respondent_id || ''{{ ' COLLATE "C"' if dialect == "postgresql" }})
        FROM {% if spelled %}(SELECT {{ spelled }} AS id LIMIT 1) AS respelled CROSS JOIN {% endif %}respondents AS twin
        WHERE twin.study_id = c.study_id AND twin.respondent_id IN ({{ spellings | join(", ") }})
            AND twin.respondent_id <> c.respondent_id AND twin.voided = 0
    )
{%- endmacro %}
{# Of ASCII's letters alone, as in SQLite, whatever the locale. #}
{% macro cased(function, text) -%}
{% if dialect == "sqlite" %}{{ function }}({{ text }}){% else %}({{ function }}({{ text }} COLLATE "C") COLLATE "default"){% endif %}
{%- endmacro %}
{% macro cases(text) -%}
{{ cased("UPPER", text) }}, {{ cased("LOWER", text) }}, {{ cased("UPPER", "SUBSTR(" ~ text ~ ", 1, 1)") }} || {{ cased("LOWER", "SUBSTR(" ~ text ~ ", 2)") }}
{%- endmacro %}
{% set id = "c.respondent_id" %}
{% set is_ascii = "LENGTH(" ~ id ~ ") = " ~ ("LENGTH(CAST(" ~ id ~ " AS BLOB))" if dialect == "sqlite" else "OCTET_LENGTH(" ~ id ~ ")") %}
{% set twin %}CASE
    WHEN NOT {{ is_ascii }} THEN COALESCE(
        CASE WHEN {{ has_any(plain_characters) }} THEN {{ among(["respelled.id", cases("respelled.id")], translated(plain_characters)) }} END,
        CASE WHEN {{ has_any(capitals) }} THEN {{ among(["respelled.id"], translated(capitals)) }} END,
        CASE WHEN {{ has_any(decompositions) }} THEN {{ among(["respelled.id", cases("respelled.id")], translated(decompositions)) }} END
    )
    WHEN {{ id }} = {{ cased("UPPER", id) }} THEN NULL
    WHEN {{ id }} = {{ cased("LOWER", id) }} THEN {{ among([cased("UPPER", id)]) }}
    ELSE {{ among([cases(id)]) }}
END{% endset %}
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'Her id looks like that of ' || twin_id || '. If they are one woman, void one record.' AS message,
    'respondent_id=' || respondent_id AS answers
FROM (
    SELECT c.id AS respondent_key, c.study_id, c.respondent_id, {{ twin }} AS twin_id
    FROM respondents AS c
    WHERE c.voided = 0
) AS looked_up
WHERE twin_id IS NOT NULL
