-- Which of the two kinds of menopause each woman has had, if either.
-- `fate` is 0 for neither, 1 for operative and 2 for natural. Ages go by whole years.
-- Source: MacMahon and Worcester 1966 take a natural menopause under 35 for error or disease.
SELECT
    *,
    CASE status WHEN 'menstruating' THEN 0 WHEN 'operative' THEN 1 WHEN 'natural' THEN 2 END AS fate,
    CASE
        WHEN fate IS NULL THEN 'status ' || status
        WHEN exact_age IS NULL THEN 'age not known closely enough'
        WHEN status = 'natural' AND age_to < 35 THEN 'natural menopause under 35'
    END AS unfit
FROM source
