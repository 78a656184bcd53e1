"""The run flow: requests, stage keys and the cache."""
