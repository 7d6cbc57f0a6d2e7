-- A stated age that the dates of birth and interview contradict.
{% set elapsed = "(" ~ day_number("interview_date") ~ " - " ~ day_number("birth_date") ~ ")" %}
SELECT
    respondent_key, study_id, respondent_id,
    'error' AS severity,
    'Her age does not agree with her date of birth and the date of the interview.' AS message,
    {{ answers("age", "birth_date", "interview_date") }} AS answers
FROM classified
WHERE birth_date IS NOT NULL AND (
    birth_date > interview_date
    OR {{ elapsed }} / 10000 > age AND COALESCE(age_bound, '') <> 'or_more'
    OR {{ elapsed }} / 10000 < age AND COALESCE(age_bound, '') <> 'or_less'
)
