-- What the report has data for. One row: whether any woman gave an age at menarche, an age at which
-- her periods stopped, an operation for Question 5 to confirm, or is a girl yet to start.
SELECT
    COUNT(age_at_menarche) > 0,
    COUNT(age_stopped) > 0,
    COUNT(operation_confirmed) FILTER (status = 'operative') > 0,
    COUNT(*) FILTER (status = 'premenarche' AND age BETWEEN {youngest} AND {oldest}) > 0
FROM women
WHERE {wanted}
