-- A row is written only inside the open change, and while its study's state allows.
-- Its old version moves to history. The triggers fire once a statement, so that COPY stays fast.

{% macro check_state(table, rows) %}
{% if table.writable_in %}
        IF EXISTS (
            SELECT FROM studies
            WHERE id IN (SELECT DISTINCT study_id FROM {{ rows }})
                AND state NOT IN ('{{ table.writable_in | join("', '") }}')
        ) THEN
            RAISE EXCEPTION 'the study is frozen or locked';
        END IF;
{% endif %}
{% endmacro %}

{% for table in logged_tables %}
CREATE FUNCTION reprodb_log_{{ table.name }}() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    latest integer := (SELECT MAX(id) FROM changes);
BEGIN
    IF TG_OP <> 'DELETE' THEN
        IF EXISTS (SELECT FROM new_rows WHERE change_id <> latest) THEN
            RAISE EXCEPTION 'a row must carry the open change';
        END IF;
{{ check_state(table, "new_rows") }}    END IF;
    IF TG_OP <> 'INSERT' THEN
{{ check_state(table, "old_rows") }}        INSERT INTO {{ table.name }}_history ({{ table.columns | join(", ") }}, replaced_by)
        SELECT {{ table.columns | join(", ") }}, latest FROM old_rows WHERE change_id <> latest;
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER {{ table.name }}_write BEFORE INSERT OR DELETE OR UPDATE ON {{ table.name }}
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_require_change();

CREATE TRIGGER {{ table.name }}_truncate BEFORE TRUNCATE ON {{ table.name }}
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_refuse();

{% for event, transition in [
    ("INSERT", "NEW TABLE AS new_rows"),
    ("UPDATE", "OLD TABLE AS old_rows NEW TABLE AS new_rows"),
    ("DELETE", "OLD TABLE AS old_rows"),
] %}
CREATE TRIGGER {{ table.name }}_{{ event | lower }} AFTER {{ event }} ON {{ table.name }} REFERENCING {{ transition }}
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_log_{{ table.name }}();

{% endfor %}
{% endfor %}
