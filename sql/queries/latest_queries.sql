-- Each query as it now stands, with the last thing said. A row is a query.
SELECT
    q.id AS query, q.study_id, q.respondent_key, r.respondent_id, q.check_name, q.field, q.state,
    q.note, c.made_by, c.made_at
FROM queries AS q
JOIN respondents AS r ON r.id = q.respondent_key
JOIN changes AS c ON c.id = q.change_id
