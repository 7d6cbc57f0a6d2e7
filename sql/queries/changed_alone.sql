-- Those of some :changes that wrote to just one record, with that record. A row is a change.
SELECT one.change_id, r.id AS respondent_key, r.respondent_id
FROM (
    SELECT change_id, MIN(first_key) AS respondent_key
    FROM seals
    WHERE change_id IN :changes AND table_name IN ('respondents', 'second_entries', 'acceptances')
    GROUP BY change_id
    HAVING MIN(first_key) = MAX(last_key)
) AS one
JOIN respondents AS r ON r.id = one.respondent_key
