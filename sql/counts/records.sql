-- The women of the snapshot, with what every count needs to know of them.
-- A row is one woman. Her completed age lies from `age_from` to `age_to`, which differ where it
-- is a top or bottom code, or comes from dates without their days. `exact_age` is as she gave it,
-- or else the middle of what her dates and her year of age leave possible.
-- In this folder a name in braces is SQL that reprodb writes; users' words are $parameters.
SELECT
    study, stratum, psu,
    status, periods_started, begun_to_stop, pregnant, operation_confirmed,
    age_at_menarche, age_at_menarche_bound, age_stopped, age_stopped_bound,
    _exact_age_at_menarche AS exact_age_at_menarche,
    CASE WHEN age_bound = 'or_less' THEN 0 ELSE _youngest END AS age_from,
    CASE WHEN age_bound = 'or_more' THEN 120 ELSE _oldest END AS age_to,
    CASE WHEN age_bound IS NULL THEN COALESCE(exact_age, age + 0.5::DOUBLE) END AS exact_age,
    {stopped_months} AS stopped_months,
    1 AS frequency,
    {weight} AS weight,
    {unplaced} AS unplaced,
    COALESCE({wanted}, false) AS wanted
    {groups}
FROM women
