-- Everything that was done to the database, in order.
-- A row is a change.
SELECT
    c.id AS change_id,
    c.made_at,
    c.made_by,
    c.action,
    s.name AS study,
    s.origin,
    c.reason,
    c.source,
    c.files,
    c.hash
FROM changes AS c
LEFT JOIN studies AS s ON s.id = c.study_id
