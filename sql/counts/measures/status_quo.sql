-- Whether each woman has had the event that $outcome names.
-- `answer` is 0 for not yet and 1 for yes. It is 2 where periods are absent for another cause:
-- those women are left out of the fit, which is then repeated with them, to show what that does.
-- Source: MacMahon and Worcester 1966, Appendix I and the note to Table 1.
SELECT
    *,
    CASE
        WHEN $outcome = 'menarche' THEN CASE
            WHEN status = 'premenarche' THEN 0
            -- A "no" with any other status has been overruled by a reviewer.
            WHEN periods_started = 'yes' OR (periods_started = 'no' AND status <> 'unclassified')
                THEN 1
        END
        WHEN $outcome = 'begun-to-stop' THEN CASE
            WHEN status <> 'menstruating' THEN NULL
            WHEN begun_to_stop = 'yes' AND pregnant IS DISTINCT FROM 'yes' THEN 1
            ELSE 0
        END
        WHEN status = 'menstruating' THEN 0
        WHEN status = 'natural' OR (status = 'operative' AND $outcome = 'any-menopause') THEN 1
        WHEN status = 'other' THEN 2
    END AS answer,
    -- From her last period until she counts as stopped. Where the question names no time, the
    -- report takes nine months, from Frommer.
    COALESCE(stopped_months, 9) AS months,
    -- The report divides by every menstruating woman, whether or not she answered.
    $outcome = 'begun-to-stop' AND begun_to_stop IS NULL AND pregnant IS DISTINCT FROM 'yes'
        AS assumed,
    CASE
        WHEN answer IS NULL AND $outcome = 'menarche' THEN 'not known whether periods have started'
        WHEN answer IS NULL THEN 'status ' || status
        WHEN exact_age IS NULL THEN 'age not known closely enough'
    END AS unfit
FROM source
