-- A published table of counts, in the shape of records.sql, so that the same rules count both.
-- A row is the `frequency` women of one age, or band of ages, who gave the same answers.
SELECT
    status, periods_started, begun_to_stop, age_at_menarche, age_from, age_to, exact_age,
    NULL::VARCHAR AS pregnant,
    NULL::VARCHAR AS age_at_menarche_bound,
    NULL::DOUBLE AS exact_age_at_menarche,
    NULL::BIGINT AS stopped_months,
    frequency,
    1 AS weight,
    NULL::VARCHAR AS unplaced,
    true AS wanted
    {groups}
FROM (
    SELECT UNNEST(
        from_json($rows, '[{{
            "status": "VARCHAR", "periods_started": "VARCHAR", "begun_to_stop": "VARCHAR",
            "age_at_menarche": "BIGINT", "age_from": "BIGINT", "age_to": "BIGINT",
            "exact_age": "DOUBLE", "frequency": "DOUBLE", "group_code": "BIGINT"
        }}]'),
        recursive := true
    )
)
