"""Where shapes and data come from: files, stores and endpoints."""
