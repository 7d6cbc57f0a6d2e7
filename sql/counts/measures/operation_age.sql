-- The age at which an operation stopped her periods, among the women of operative.sql.
-- It lies from `operated_from` to `operated_to`, which differ for a top or bottom code, and span
-- every age if she gave none or one that she has not reached. Both are -1 without an operation.
-- Source: MacMahon and Worcester 1966, Table A.
SELECT
    *,
    status = 'natural' AS "natural",
    status = 'other' AS other_cause,
    age_stopped IS NULL OR (age_stopped > age_to AND age_stopped_bound IS DISTINCT FROM 'or_less')
        AS undated,
    CASE
        WHEN status <> 'operative' THEN -1
        WHEN undated OR age_stopped_bound = 'or_less' THEN 0
        ELSE age_stopped
    END AS operated_from,
    CASE
        WHEN status <> 'operative' THEN -1
        WHEN undated THEN 120
        WHEN age_stopped_bound = 'or_more' THEN age_to
        ELSE LEAST(age_stopped, age_to)
    END AS operated_to,
    CASE WHEN status IN ('premenarche', 'unclassified') THEN 'status ' || status END AS unfit
FROM source
