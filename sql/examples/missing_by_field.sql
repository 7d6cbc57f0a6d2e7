-- Which questions are refused, not known or not asked.
SELECT study, origin, field, reason, COUNT(*) AS women
FROM missing_responses
GROUP BY study, origin, field, reason
ORDER BY study, field, reason
