-- Pregnant, yet her periods have stopped or begun to stop. In 1960-62, 15 of 188 pregnant women
-- misread question e in this way.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'She is pregnant, yet says that her periods have stopped or begun to. Pregnancy does not count.' AS message,
    {{ answers("pregnant", "periods_stopped", "begun_to_stop") }} AS answers
FROM classified
WHERE pregnant = 'yes' AND (periods_stopped = 'yes' OR begun_to_stop = 'yes')
