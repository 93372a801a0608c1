"""The user's ids, and their dense numbers."""
