-- The women whom an analysis leaves out.
-- A row is one reason, in one combination of subgroups.
SELECT left_out, wanted, SUM(frequency)::DOUBLE AS n {groups}
FROM (
{judged}
)
WHERE left_out IS NOT NULL
GROUP BY ALL
