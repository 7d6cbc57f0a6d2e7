-- Every answer that was changed after it was first stored.
SELECT study, origin, respondent_id, field, old_answer, new_answer, made_by, reason
FROM history
WHERE old_answer IS NOT NULL
ORDER BY change_id, respondent_id, field
