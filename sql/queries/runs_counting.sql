-- The runs that counted a :record of a :study. A row is a run.
SELECT runs.id AS run
FROM runs
JOIN run_studies ON run_id = runs.id
WHERE run_studies.study_id = :study AND EXISTS (
    SELECT 1 FROM respondents WHERE id = :record AND voided = 0 AND change_id <= change_seen
    UNION ALL
    SELECT 1 FROM respondents_history
    WHERE id = :record AND voided = 0 AND change_id <= change_seen AND replaced_by > change_seen
)
