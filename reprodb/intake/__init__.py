"""Files in: readers, mappings, presets and the import."""
