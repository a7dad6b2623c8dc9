"""What the user asks for, as records that are cheap to import."""
