"""Models, connections, changes and history, and schema upgrades."""
