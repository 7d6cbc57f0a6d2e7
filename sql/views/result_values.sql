-- Every figure of every saved run: results, input counts, exclusions and the rest.
-- A row is one cell. Cells with the same `run`, `part` and `line` are one row of a table.
SELECT run_id AS run, part, line, name, number, text
FROM run_cells
