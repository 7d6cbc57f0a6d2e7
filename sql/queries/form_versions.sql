-- The versions of a study's form. A row is a version; number 0 is the built-in form.
SELECT v.*, COALESCE(r.records, 0) AS records
FROM (
    SELECT f.number, f.form_id, f.version, f.title, c.made_by, c.made_at, c.reason
    FROM form_versions AS f
    JOIN changes AS c ON c.id = f.change_id
    WHERE f.study_id = :study
    UNION ALL
    SELECT 0, NULL, NULL, :built_in, NULL, NULL, NULL
) AS v
LEFT JOIN (
    SELECT COALESCE(form_version, 0) AS number, COUNT(*) AS records
    FROM respondents
    WHERE study_id = :study AND voided = 0
    GROUP BY form_version
) AS r ON r.number = v.number
