-- A row is one set of the answers that the skips read: its women, and how many answered each field.
-- A date without its day is an answer, and so is an age that such dates leave open.
SELECT
    {{ by | join(", ") }},
    COUNT(*)
{% for name in asked %}
    , COUNT({{ name ~ "_first" if name in dates else "youngest" if name == "age" else name }})
{% endfor %}
FROM classified
WHERE study_id IN ({{ studies }})
GROUP BY {{ by | join(", ") }}
