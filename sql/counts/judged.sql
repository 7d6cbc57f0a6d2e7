-- What an analysis measures of each woman, or else the first reason for leaving her out.
-- A row is a row of the source, which is records.sql or published.sql. The measure is a file of
-- measures/: it adds the columns that the analysis counts by, and `unfit`, its own reason.
-- A woman of weight zero is in no estimate, though her PSU stays in the design. A $census of the
-- records counts her.
WITH source AS (
{source}
),

measured AS (
{measure}
)

SELECT
    *,
    CASE
        WHEN NOT wanted THEN 'outside the filter'
        WHEN age_to < $youngest OR age_from > $oldest THEN 'outside the ages'
        WHEN age_from < $youngest OR age_to > $oldest THEN 'age not known closely enough'
        WHEN COALESCE(unfit, unplaced) IS NOT NULL THEN COALESCE(unfit, unplaced)
        WHEN weight = 0 AND NOT $census THEN 'sample weight of zero'
    END AS left_out
FROM measured
