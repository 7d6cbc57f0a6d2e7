-- The queries on records, and all that was said on them, except about an identifier.
-- A row is one step of one query. `latest` is 1 on the step that gives its present state.
SELECT
    study,
    origin,
    query,
    respondent_id,
    check_name,
    field,
    state,
    CASE WHEN {{ is_no_identifier("study_id", "COALESCE(field, '')") }} THEN note ELSE '(identifier)' END
        AS note,
    latest,
    change_id,
    made_by,
    made_at
FROM query_steps
