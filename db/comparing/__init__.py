"""Statistics across runs: pairs of runs, ratios, and the cells of a sweep."""
