"""Give records and tables back as files, in the formats of the tools that people use."""
