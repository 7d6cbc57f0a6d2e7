"""Every format, read and written. It knows no questionnaire and no database."""
