-- A record that repeats an earlier one of its study under another id.
-- Short forms agree by chance, so the two must share both dates or else age, height and weight,
-- and be detailed: four of the answers below, with the date of birth counting twice.
-- A date without its day must agree, and does not count.
{% set telling = [
    "birth_date", "birth_date", "interview_date", "last_period_date", "age_at_menarche",
    "age_stopped", "parity", "height_cm", "weight_kg", "skinfold_cm",
] %}
{% set alike = telling[1:] + ["periods_stopped", "race", "marital_status", "stratum", "psu"] %}
{% macro earlier_twin(lookup) %}(
        SELECT MIN(twin.respondent_id || '')
        FROM respondents AS twin
        WHERE {{ lookup }}
            -- The sums keep the planner to the index on the columns above.
            AND twin.study_id + 0 = c.study_id AND twin.id + 0 < c.respondent_key
            AND twin.voided = 0
    {% for name in alike if name in dates %}
            AND {{ same("twin." ~ name, "c." ~ name ~ "_first") }}
            AND {{ same("COALESCE(twin.%s_until, twin.%s)" % (name, name), "c." ~ name ~ "_last") }}
    {% endfor %}
    {% for name in alike if name not in dates %}
            AND {{ same("twin." ~ name, "c." ~ name) }}
    {% endfor %}
    )
{%- endmacro %}
{% set twin %}CASE
    WHEN c.birth_date_first IS NOT NULL THEN {{ earlier_twin(
        "twin.birth_date = c.birth_date_first AND twin.interview_date = c.interview_date_first"
    ) }}
    ELSE {{ earlier_twin(
        "twin.birth_date IS NULL AND twin.age = c.age"
        ~ " AND twin.height_cm = c.height_cm AND twin.weight_kg = c.weight_kg"
    ) }}
END{% endset %}
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'This looks like the form of ' || {{ twin }} || ', keyed again under another id.' AS message,
    {{ answers("age", "birth_date", "interview_date", "height_cm", "weight_kg") }} AS answers
FROM classified AS c
WHERE 4 <= 0
{% for name in telling %}
        + CASE WHEN {{ name }} IS NULL THEN 0 ELSE 1 END
{% endfor %}
    AND {{ twin }} IS NOT NULL
