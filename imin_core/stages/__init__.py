"""One module for each stage of a run. `contract` says what a stage is."""
