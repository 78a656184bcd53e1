"""One module for each stage of a run; `imin_core.plan` says what each reads."""
