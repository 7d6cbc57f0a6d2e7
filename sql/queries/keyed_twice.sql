-- Both keyings of the forms that are not voided. A row is one field of one form.
SELECT e.*, r.respondent_id
FROM second_entries AS e
JOIN respondents AS r ON r.id = e.respondent_key AND r.voided = 0
