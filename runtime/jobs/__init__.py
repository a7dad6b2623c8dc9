"""One module for each command, shared by the command line, the API and the pySHACL drop-in."""
