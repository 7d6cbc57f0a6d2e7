-- What an analysis measures of each woman, or else the first reason for leaving her out.
-- A row is a row of the source, which is records.sql or published.sql. The measure is a file of
-- measures/: it adds the columns that the analysis counts by, and `unfit`, its own reason.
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
        ELSE COALESCE(unfit, unplaced)
    END AS left_out
FROM measured
