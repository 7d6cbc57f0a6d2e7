-- The records of which :clerk made the first or the second entry. A row is a record.
SELECT r.id AS record
FROM respondents AS r
WHERE EXISTS (
    SELECT 1 FROM changes
    WHERE made_by = :clerk
        AND id = COALESCE((SELECT MIN(change_id) FROM respondents_history WHERE id = r.id), r.change_id)
) OR EXISTS (
    SELECT 1 FROM second_entries
    WHERE respondent_key = r.id AND field = 'respondent_id' AND second_by = :clerk
)
