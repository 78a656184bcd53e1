"""Reports: `run` and `sweep` build one `model.Report`, and each format has a writer for it."""
