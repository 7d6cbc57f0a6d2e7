-- The ids under which a file brought a :record, in versions since replaced. A row is an id.
SELECT DISTINCT h.respondent_id
FROM respondents_history AS h
JOIN changes AS c ON c.id = h.change_id
WHERE h.id = :record AND c.action = 'import'
