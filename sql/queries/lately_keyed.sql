-- The last :most forms that :clerk keyed in a :study, among the database's latest 5,000 changes.
-- A row is a keying.
SELECT r.id AS respondent_key, r.respondent_id, c.id AS change_id, c.action, c.made_at
FROM (
    SELECT id, action, made_at FROM changes
    WHERE study_id = :study AND made_by = :clerk AND action IN ('enter', 'second_entry')
        AND id > (SELECT MAX(id) FROM changes) - 5000
    ORDER BY id DESC LIMIT :most
) AS c
JOIN respondents AS r ON r.id = (SELECT MIN(first_key) FROM seals WHERE change_id = c.id)
