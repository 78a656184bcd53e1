"""Every format and every kind of object in memory, as a `Table`."""
