"""ODK's dialect of XPath, worked out as JavaRosa, the engine of ODK Collect, works it out."""
