-- The sampling units, numbered from 0. Strata of different studies stay apart.
-- A row is one PSU, or one stratum of a study without PSUs, in which each woman is her own.
-- A woman who lacks a label or a weight that others of her study have is outside the design.
WITH placed AS (
    SELECT
        study, stratum, psu,
        CASE WHEN SUM(weighed) OVER whole > 0 THEN weighed ELSE women END AS placed
    FROM drawn
    WINDOW whole AS (PARTITION BY study)
    QUALIFY placed > 0
        AND (stratum IS NOT NULL OR COUNT(stratum) OVER whole = 0)
        AND (psu IS NOT NULL OR COUNT(psu) OVER whole = 0)
)

SELECT
    study, stratum, psu,
    ROW_NUMBER() OVER (ORDER BY study, stratum, psu) - 1 AS unit,
    DENSE_RANK() OVER (ORDER BY study, stratum) - 1 AS stratum_number,
    CASE WHEN psu IS NULL THEN placed ELSE 1 END AS psus
FROM placed
