-- Every answer to the common fields, with the status that follows from them.
-- A row is a respondent who is not voided.
-- `age` is taken from the dates where it was not stated. Where a `_bound` column is filled, the
-- value beside it is a top or bottom code: do not average it.
-- Ages are in completed years: `exact_ages` has any fractions. A date without its day is null here,
-- and is in `partial_dates`. `age` is null where such dates leave it open.
SELECT
{{ response_columns() }}
FROM classified AS c
JOIN studies AS s ON s.id = c.study_id
