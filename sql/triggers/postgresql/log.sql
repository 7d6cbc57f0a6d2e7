-- The log only grows, and only reprodb adds to it.
-- A change is open while its hash is null, and cannot be committed in that state.
-- Each CREATE TRIGGER is spelled as PostgreSQL prints it, which is how `verify` compares them.

CREATE FUNCTION reprodb_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% cannot be altered', TG_TABLE_NAME;
END
$$;

CREATE FUNCTION reprodb_require_writer() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('reprodb.writer', true) IS DISTINCT FROM 'on' THEN
        RAISE EXCEPTION '% can be written only through reprodb', TG_TABLE_NAME;
    END IF;
    RETURN NULL;
END
$$;

CREATE FUNCTION reprodb_require_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM changes WHERE id = (SELECT MAX(id) FROM changes) AND hash IS NULL) THEN
        RAISE EXCEPTION '% can be written only through reprodb, inside a change', TG_TABLE_NAME;
    END IF;
    RETURN NULL;
END
$$;

CREATE FUNCTION reprodb_require_seal() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM changes WHERE id = NEW.id AND hash IS NULL) THEN
        RAISE EXCEPTION 'change % was not sealed', NEW.id;
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER changes_insert BEFORE INSERT ON changes
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_require_writer();

CREATE CONSTRAINT TRIGGER changes_sealed AFTER INSERT ON changes DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION reprodb_require_seal();

CREATE TRIGGER changes_update BEFORE UPDATE ON changes
FOR EACH ROW WHEN (old.hash IS NOT NULL) EXECUTE FUNCTION reprodb_refuse();

CREATE TRIGGER changes_delete BEFORE DELETE OR TRUNCATE ON changes
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_refuse();

{% for table in ["seals"] + logged_tables | map(attribute="history.name") | list %}
CREATE TRIGGER {{ table }}_insert BEFORE INSERT ON {{ table }}
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_require_change();

CREATE TRIGGER {{ table }}_alter BEFORE DELETE OR UPDATE OR TRUNCATE ON {{ table }}
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_refuse();

{% endfor %}
-- Tables that keep no history.
{% for table in unlogged_tables %}
CREATE TRIGGER {{ table }}_write BEFORE INSERT OR DELETE OR UPDATE OR TRUNCATE ON {{ table }}
FOR EACH STATEMENT EXECUTE FUNCTION reprodb_require_writer();

{% endfor %}
