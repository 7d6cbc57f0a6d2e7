-- The counts on which every estimate rests.
-- A row is the women of one kind, in one sampling unit and one combination of subgroups.
-- The order puts each kind's rows together, and makes sums come out the same every time.
SELECT
    {keys},
    {unit} AS unit,
    SUM(frequency)::DOUBLE AS n,
    SUM(frequency * weight)::DOUBLE AS weight,
    SUM(frequency * weight * weight)::DOUBLE AS squares
FROM (
{judged}
) AS judged
{join_units}
WHERE left_out IS NULL
GROUP BY ALL
ORDER BY {keys}, unit
