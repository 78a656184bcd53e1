"""A method of the user's own: what it is, what it gets, and the process that it runs in."""
