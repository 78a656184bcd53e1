"""One module for each group of commands: parse, make one call, render."""
