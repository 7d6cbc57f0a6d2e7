-- The changes :after one and :until another that wrote records of the studies of some :runs.
-- A row is a change, with the number of records that it wrote.
SELECT
    change_id, study, action, made_by, made_at, reason,
    (SELECT COUNT(*) FROM respondents WHERE change_id = l.change_id)
    + (SELECT COUNT(*) FROM respondents_history WHERE change_id = l.change_id) AS records
FROM change_log AS l
WHERE change_id IN (
    SELECT change_id FROM record_changes
    WHERE change_id > :after AND change_id <= :until
        AND study_id IN (SELECT study_id FROM run_studies WHERE run_id IN :runs)
)
