"""The common fields, each defined once; a study's own form; and the engine that fills it."""
