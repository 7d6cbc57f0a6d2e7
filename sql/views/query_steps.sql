-- The queries on records, and all that was said on them. Analysts use `query_notes`.
-- A row is one step of one query. `latest` is 1 on the step that gives its present state.
SELECT
    r.study_id,
    s.name AS study,
    s.origin,
    q.id AS query,
    r.respondent_id,
    q.check_name,
    q.field,
    q.state,
    q.note,
    q.latest,
    q.change_id,
    c.made_by,
    c.made_at
FROM (
    SELECT id, respondent_key, check_name, field, state, note, change_id, 1 AS latest FROM queries
    UNION ALL
    SELECT id, respondent_key, check_name, field, state, note, change_id, 0 FROM queries_history
) AS q
JOIN respondents AS r ON r.id = q.respondent_key
JOIN studies AS s ON s.id = r.study_id
JOIN changes AS c ON c.id = q.change_id
