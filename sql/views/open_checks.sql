-- The failed checks that nobody has accepted. An acceptance lapses when its answers change.
-- A row is one check that one respondent fails. Analysts use `findings`; this view has the keys.
SELECT f.*
FROM failed_checks AS f
WHERE NOT EXISTS (
    SELECT 1
    FROM acceptances AS a
    WHERE a.respondent_key = f.respondent_key
        AND a.check_name = f.check_name
        AND a.answers = f.answers
)
