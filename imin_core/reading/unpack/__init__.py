"""From a path or an open file to text: compression, archives, workbooks and encodings."""
