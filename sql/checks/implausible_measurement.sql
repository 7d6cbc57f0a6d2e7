-- A measurement outside its field's usual range, an adult under 125 cm, or a body mass index
-- outside 10 to 90. Most are inches, pounds or a slipped decimal point.
SELECT
    respondent_key, study_id, respondent_id,
    'warning' AS severity,
    'A measurement is implausible. Check its unit and its decimal point.' AS message,
    {{ answers("height_cm", "weight_kg", "skinfold_cm") }} AS answers
FROM classified
WHERE height_cm < 125 AND youngest >= 18
    OR weight_kg * 10000 / (height_cm * height_cm) NOT BETWEEN 10 AND 90
{% for name in ["height_cm", "weight_kg", "skinfold_cm"] %}
    OR {{ name }} NOT BETWEEN {{ fields[name].plausible | join(" AND ") }}
{% endfor %}
