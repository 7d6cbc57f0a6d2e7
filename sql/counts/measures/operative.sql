-- Whether an operation stopped her periods, among women whose periods have started and whose
-- status is known.
-- Source: MacMahon and Worcester 1966, Tables 4 and 5.
SELECT
    *,
    status = 'operative' AS operative,
    CASE WHEN status IN ('premenarche', 'unclassified') THEN 'status ' || status END AS unfit
FROM source
