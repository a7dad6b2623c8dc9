"""Gets the bytes and the text of an input: files, pipes, archives and downloads."""
