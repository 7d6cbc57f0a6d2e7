"""Tables, figures and words as a reader meets them, whatever the analysis or the medium."""
