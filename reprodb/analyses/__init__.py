"""One module an analysis. Each lists its declarations in `ANALYSES`, where the catalogue looks."""
