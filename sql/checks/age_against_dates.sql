-- A stated age that the dates of birth and interview contradict, whichever days they may be.
-- An exact age may have been rounded past a birthday, so it is allowed a tenth of a year.
{% set least = ("birth_date_last", "interview_date_first") %}
{% set most = ("birth_date_first", "interview_date_last") %}
SELECT
    respondent_key, study_id, respondent_id,
    'error' AS severity,
    'Her age does not agree with her date of birth and the date of the interview.' AS message,
    {{ answers("age", "birth_date", "interview_date") }} AS answers
FROM classified
WHERE birth_date_first IS NOT NULL AND (
    birth_date_first > interview_date_last
    OR {{ years(*least) }} > age AND COALESCE(age_bound, '') <> 'or_more'
        AND (exact_age IS NULL OR {{ days(*least) }} / 365.25 > exact_age + 0.1)
    OR {{ years(*most) }} < age AND COALESCE(age_bound, '') <> 'or_less'
        AND (exact_age IS NULL OR {{ days(*most) }} / 365.25 < exact_age - 0.1)
)
