-- A row is one set of the answers that the skips read: its women, and how many answered each field.
SELECT {{ by | join(", ") }}, COUNT(*), COUNT({{ asked | join("), COUNT(") }})
FROM classified
WHERE study_id IN ({{ studies }})
GROUP BY {{ by | join(", ") }}
