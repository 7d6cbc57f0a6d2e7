-- The changes after which a study's counts may differ.
-- A row is a change that wrote or erased a respondent. Snapshots and stale runs go by this view.
SELECT c.id AS change_id, c.study_id, c.hash
FROM changes AS c
WHERE c.action = 'erase'
    OR EXISTS (SELECT 1 FROM seals WHERE change_id = c.id AND table_name = 'respondents')
