-- The age at which she recalls that her periods stopped. A top or bottom code is no number.
-- Operative menopause is counted only if $with_operative.
-- Source: MacMahon and Worcester 1966, Tables 3 and C.
SELECT
    *,
    status = 'operative' AS operative,
    CASE
        WHEN NOT (status = 'natural' OR (operative AND $with_operative)) THEN 'status ' || status
        WHEN age_stopped IS NULL THEN 'no recalled age'
        WHEN age_stopped_bound IS NOT NULL THEN 'recalled age is a top or bottom code'
    END AS unfit
FROM source
