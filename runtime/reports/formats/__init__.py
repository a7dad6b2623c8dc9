"""The writers of reports, one for each format."""
