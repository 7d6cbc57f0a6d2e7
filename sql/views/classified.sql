-- Each woman's status, and the rule that decided it.
-- A row is a respondent who is not voided. Analysts use `responses`; this view has the keys.
-- Source: the three groups of MacMahon and Worcester 1966 (Material), with girls who have not
-- started and women whose periods are absent for another cause set apart.
-- A refusal or a "don't know" is null here, like a blank. So is a date without its day, which
-- lies from its `_first` to its `_last`. Her age is from `youngest` to `oldest`, which differ
-- only where it comes from such dates, and `age` is then null.
{% set implied = ["age", "periods_started", "operations_asked"] %}
{% set youngest = years("COALESCE(birth_date_until, birth_date)", "interview_date") %}
{% set oldest = years("birth_date", "COALESCE(interview_date_until, interview_date)") %}
WITH completed AS (
    SELECT
        id AS respondent_key,
        study_id,
{% for name, field in fields.items() %}
    {% if name in dates %}
        CASE WHEN {{ name }}_until IS NULL THEN {{ name }} END AS {{ name }},
        CASE WHEN {{ name }}_until IS NOT NULL THEN {{ as_span(name, name ~ "_until") }} END
            AS {{ name }}_bound,
        {{ name }} AS {{ name }}_first,
        COALESCE({{ name }}_until, {{ name }}) AS {{ name }}_last,
    {% elif name not in implied %}
        {{ name }},
    {% endif %}
    {% if field.boundable %}
        {{ field.bound_column }},
    {% endif %}
    {% if name in ages %}
        exact_{{ name }},
    {% endif %}
{% endfor %}
        COALESCE(
            age,
            CASE
                WHEN COALESCE(birth_date_until, interview_date_until) IS NULL
                    OR {{ youngest }} = {{ oldest }}
                    THEN {{ oldest }}
            END
        ) AS age,
        COALESCE(age, {{ youngest }}) AS youngest,
        COALESCE(age, {{ oldest }}) AS oldest,
        COALESCE(
            periods_started, CASE WHEN age_at_menarche IS NOT NULL THEN 'yes' END
        ) AS periods_started,
        COALESCE(
            operations_asked,
            CASE WHEN COALESCE({{ procedures | join(", ") }}) IS NOT NULL THEN 'yes' END
        ) AS operations_asked,
        adjudicated_status,
        form_version,
        change_id
    FROM respondents
    WHERE voided = 0
),

-- The first rule that fits decides.
ruled AS (
    SELECT
        *,
        CASE
            WHEN adjudicated_status IS NOT NULL THEN 'adjudicated'
            WHEN periods_started = 'no' THEN 'not_started'
            WHEN pregnant = 'yes' OR periods_stopped = 'no' THEN 'pregnant_or_not_stopped'
            WHEN stopped_by_operation = 'yes' THEN 'stopped_by_operation'
            WHEN other_cause = 'yes' THEN 'other_cause'
            WHEN periods_stopped = 'yes' THEN 'stopped'
            -- From here on b is blank, and the branch that she answered stands in for it.
            WHEN (age_stopped IS NOT NULL OR stopped_by_operation = 'no')
                AND begun_to_stop IS NULL AND last_period_date_first IS NULL
                THEN 'answered_as_stopped'
            WHEN (begun_to_stop IS NOT NULL OR last_period_date_first IS NOT NULL)
                AND age_stopped IS NULL AND stopped_by_operation IS NULL
                THEN 'answered_as_not_stopped'
            ELSE 'no_rule_fits'
        END AS rule
    FROM completed
)

SELECT
    *,
    CASE rule
        WHEN 'pregnant_or_not_stopped' THEN 'menstruating'
        WHEN 'stopped' THEN 'natural'
        WHEN 'stopped_by_operation' THEN 'operative'
        WHEN 'not_started' THEN 'premenarche'
        WHEN 'other_cause' THEN 'other'
        WHEN 'answered_as_stopped' THEN 'natural'
        WHEN 'answered_as_not_stopped' THEN 'menstruating'
        WHEN 'adjudicated' THEN adjudicated_status
        ELSE 'unclassified'
    END AS status,
    -- Whether Question 5 names an operation that ends periods; null where it was not asked.
    CASE
        WHEN hysterectomy = 'yes' OR both_ovaries_removed = 'yes' THEN 'yes'
        WHEN operations_asked = 'yes' THEN 'no'
    END AS operation_confirmed
FROM ruled
