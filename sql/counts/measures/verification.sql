-- Whether Question 5 confirms an operative menopause. Not having been asked is no failure.
-- Source: MacMahon and Worcester 1966, Material.
SELECT
    *,
    operation_confirmed = 'yes' AS confirmed,
    CASE
        WHEN status <> 'operative' THEN 'status ' || status
        WHEN operation_confirmed IS NULL THEN 'not asked Question 5'
    END AS unfit
FROM source
