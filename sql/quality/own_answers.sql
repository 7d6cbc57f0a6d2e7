-- How many women have a value in each of some columns. A row is one shelf of one study.
SELECT a.study_id, a.shelf, COUNT(a.{{ columns | join("), COUNT(a.") }})
FROM own_answers AS a
JOIN respondents AS r ON r.id = a.respondent_key AND r.voided = 0
WHERE r.study_id IN ({{ studies }})
GROUP BY a.study_id, a.shelf
