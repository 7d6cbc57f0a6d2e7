-- The exact ages between which each woman's periods started.
-- A recalled age of 12 is from 12 to 13. A girl who has not started will do so after today, and
-- a woman who has forgotten did so before today. `adult` marks a recalled age from a woman of 18
-- or over, among whom late starters are no longer missing.
-- `since` and `until` are those ends as closely as they are known. A girl aged 15 who recalls 15
-- started from 15 to 15.5. Interviewed on that birthday, or recalling an exact age, she has the day.
SELECT
    *,
    status <> 'premenarche' AND age_at_menarche IS NOT NULL AS recalled,
    recalled AND age_from >= 18 AS adult,
    CASE
        WHEN status = 'premenarche' THEN COALESCE(exact_age, age_from)
        WHEN recalled AND age_at_menarche_bound IS DISTINCT FROM 'or_less' THEN age_at_menarche
        ELSE '-infinity'::DOUBLE
    END AS earliest,
    CASE
        WHEN status = 'premenarche' OR age_at_menarche_bound = 'or_more' THEN 'infinity'::DOUBLE
        WHEN recalled THEN age_at_menarche + 1
        ELSE COALESCE(exact_age, age_to + 1)
    END AS latest,
    COALESCE(CASE WHEN recalled THEN exact_age_at_menarche END, earliest) AS since,
    CASE
        WHEN recalled AND exact_age_at_menarche IS NOT NULL THEN since + 1 / 365.25
        WHEN recalled AND exact_age < latest THEN GREATEST(exact_age, earliest + 1 / 365.25)
        ELSE latest
    END AS until,
    CASE
        WHEN recalled AND $censored AND earliest > age_to THEN 'recalled age is above her age'
        WHEN recalled THEN NULL
        WHEN status = 'premenarche' THEN CASE WHEN NOT $censored THEN 'status premenarche' END
        WHEN periods_started IS DISTINCT FROM 'yes' THEN 'not known whether periods have started'
        WHEN NOT $censored THEN 'no recalled age'
    END AS unfit
FROM source
