"""What `imin export` writes: rows of a run or a data set, and whole networks."""
