-- Whether each woman is pregnant, among those who said.
SELECT
    *,
    pregnant = 'yes' AS expecting,
    CASE WHEN pregnant IS NULL THEN 'did not say' END AS unfit
FROM source
