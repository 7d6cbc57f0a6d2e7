-- The findings of one :record that a reviewer has let stand, but not those whose acceptance has
-- lapsed since the answers changed. A row is a finding.
SELECT f.check_name, f.message, c.id AS change_id, c.made_by, c.made_at, c.reason
FROM (SELECT * FROM failed_checks WHERE respondent_key = :record) AS f
JOIN acceptances AS a
    ON a.respondent_key = f.respondent_key AND a.check_name = f.check_name AND a.answers = f.answers
JOIN changes AS c ON c.id = a.change_id
