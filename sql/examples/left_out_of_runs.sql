-- Whom each run left out, and why: two cells of one line of its table `exclusions`.
SELECT why.run, why.text AS reason, how_many.number AS women
FROM result_values AS why
JOIN result_values AS how_many
    ON how_many.run = why.run AND how_many.part = why.part AND how_many.line = why.line
WHERE why.part = 'exclusions' AND why.name = 'reason' AND how_many.name = 'n'
ORDER BY why.run, why.line
