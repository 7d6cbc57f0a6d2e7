-- Each woman's status, and whether her periods have begun to stop.
-- `state` numbers the statuses from 0, in the order of $statuses.
-- Source: MacMahon and Worcester 1966, Table 1, which does not count a pregnant woman's yes.
SELECT
    *,
    list_position(string_split($statuses, ' '), status) - 1 AS state,
    status = 'menstruating' AND begun_to_stop IS NOT DISTINCT FROM 'yes'
        AND pregnant IS DISTINCT FROM 'yes' AS begun,
    weight > 0 AS weighed,
    NULL::VARCHAR AS unfit
FROM source
