"""The kinds of sample. Each module draws chunks of one kind and reads them back."""
