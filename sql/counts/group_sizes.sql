-- How a value would divide some women. A row is the size of a group in which it is known.
-- A number that is to be tried in halves is compared with the `middle` one.
WITH chosen AS (SELECT {value} AS value FROM women WHERE {wanted}),

middle AS (SELECT median(value) FROM chosen)

SELECT COUNT(*)
FROM chosen
WHERE value IS NOT NULL
GROUP BY {group}
