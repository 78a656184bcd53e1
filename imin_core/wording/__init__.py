"""All sentences about a run. No stage imports them, so rewording one leaves the cache as it is."""
