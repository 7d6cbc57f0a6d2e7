-- Where each of a study's own variables is kept in `own_answers`.
-- A row is a variable.
-- The cast lets SQLite index the shelf.
SELECT
    study_id,
    name,
    CAST((ROW_NUMBER() OVER declared - 1) / {{ slots | length }} AS INTEGER) AS shelf,
    (ROW_NUMBER() OVER declared - 1) % {{ slots | length }} AS slot
FROM variables
WINDOW declared AS (PARTITION BY study_id ORDER BY id)
