-- A row is written only inside the open change, and while its study's state allows.
-- Its old version moves to history, which nothing alters.
-- INSERT OR REPLACE passes the update and delete triggers, so the insert trigger has to stop it.
-- That one runs AFTER, which spares a copy of each row; its ABORT undoes the whole statement.
{% set latest = "(SELECT MAX(id) FROM changes)" %}

{% macro guard(table, row, change) %}
    SELECT RAISE(ABORT, '{{ table.name }} can be written only through reprodb, inside a change')
    WHERE NOT EXISTS (SELECT 1 FROM changes WHERE id = {{ change }} AND hash IS NULL);
{% if table.writable_in %}
    SELECT RAISE(ABORT, 'the study is frozen or locked')
    FROM studies
    WHERE id = {{ row }}.study_id{% for state in table.writable_in %} AND state <> '{{ state }}'{% endfor %};
{% endif %}
{% endmacro %}

{% macro keep_old_version(table) %}
    INSERT INTO {{ table.name }}_history ({{ table.columns | join(", ") }}, replaced_by)
    SELECT OLD.{{ table.columns | join(", OLD.") }}, {{ latest }}
    WHERE OLD.change_id <> {{ latest }};
{% endmacro %}

{% for table in logged_tables %}
CREATE TRIGGER {{ table.name }}_insert AFTER INSERT ON {{ table.name }}
BEGIN
{{ guard(table, "NEW", "NEW.change_id") -}}
END;

CREATE TRIGGER {{ table.name }}_update BEFORE UPDATE ON {{ table.name }}
BEGIN
{{ guard(table, "OLD", "NEW.change_id") -}}
{{ keep_old_version(table) -}}
END;

CREATE TRIGGER {{ table.name }}_delete BEFORE DELETE ON {{ table.name }}
BEGIN
{{ guard(table, "OLD", latest) -}}
{{ keep_old_version(table) -}}
END;

CREATE TRIGGER {{ table.name }}_history_insert BEFORE INSERT ON {{ table.name }}_history
WHEN NOT EXISTS (SELECT 1 FROM changes WHERE id = NEW.replaced_by AND hash IS NULL)
BEGIN
    SELECT RAISE(ABORT, 'history cannot be altered');
END;

{% for event in ["UPDATE", "DELETE"] %}
CREATE TRIGGER {{ table.name }}_history_{{ event | lower }} BEFORE {{ event }} ON {{ table.name }}_history
BEGIN
    SELECT RAISE(ABORT, 'history cannot be altered');
END;

{% endfor %}
{% endfor %}
