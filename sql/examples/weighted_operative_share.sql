-- The weighted share of women aged 50-64 whose menopause was operative. For its standard error,
-- which needs the design, use `reprodb table`.
SELECT
    study,
    origin,
    SUM(CASE WHEN status = 'operative' THEN sample_weight ELSE 0 END) / SUM(sample_weight) AS share
FROM responses
WHERE age BETWEEN 50 AND 64
    AND status IN ('menstruating', 'natural', 'operative', 'other')
    AND sample_weight > 0
GROUP BY study, origin
ORDER BY study
