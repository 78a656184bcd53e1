"""One module for each stage of a run; `imin_core.running.plan` says what each reads."""
