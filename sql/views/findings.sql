-- What the consistency checks find, less what a reviewer has accepted.
-- A row is one check that one respondent fails.
SELECT
    s.name AS study,
    s.origin,
    f.respondent_id,
    f.check_name,
    f.severity,
    f.message,
    f.answers
FROM open_checks AS f
JOIN studies AS s ON s.id = f.study_id
