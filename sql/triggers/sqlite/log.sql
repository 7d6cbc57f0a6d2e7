-- The log only grows, and only reprodb adds to it.
-- A change is open while its hash is null, which it is only inside the transaction that makes it.
-- Opening one calls a function that reprodb's connections have and other clients lack.

CREATE TRIGGER changes_insert BEFORE INSERT ON changes
BEGIN
    SELECT only_reprodb_may_write();
    SELECT RAISE(ABORT, 'changes are numbered in order')
    WHERE NEW.id IS NOT COALESCE((SELECT MAX(id) FROM changes), 0) + 1;
END;

CREATE TRIGGER changes_update BEFORE UPDATE ON changes WHEN OLD.hash IS NOT NULL
BEGIN
    SELECT RAISE(ABORT, 'the log cannot be altered');
END;

CREATE TRIGGER seals_insert BEFORE INSERT ON seals
WHEN NOT EXISTS (SELECT 1 FROM changes WHERE id = NEW.change_id AND hash IS NULL)
BEGIN
    SELECT RAISE(ABORT, 'the log cannot be altered');
END;

{% for table, event in [("changes", "DELETE"), ("seals", "UPDATE"), ("seals", "DELETE")] %}
CREATE TRIGGER {{ table }}_{{ event | lower }} BEFORE {{ event }} ON {{ table }}
BEGIN
    SELECT RAISE(ABORT, 'the log cannot be altered');
END;

{% endfor %}
-- Tables that keep no history.
{% for table in unlogged_tables %}
{% for event in ["INSERT", "UPDATE", "DELETE"] %}
CREATE TRIGGER {{ table }}_{{ event | lower }} BEFORE {{ event }} ON {{ table }}
BEGIN
    SELECT only_reprodb_may_write();
END;

{% endfor %}
{% endfor %}
