-- Answers to each study's own variables, but for identifiers.
-- A row is one respondent's value of one variable: in `number` if it is numeric, else in `text`.
-- Row 2 of a repeat is the field `name[2]`.
SELECT
    s.name AS study,
    s.origin,
    c.respondent_id,
    v.field,
    v.number,
    v.text,
    v.bound
FROM variable_values AS v
JOIN classified AS c ON c.respondent_key = v.respondent_key
JOIN studies AS s ON s.id = c.study_id
WHERE {{ is_no_identifier("v.study_id", "v.field") }}
