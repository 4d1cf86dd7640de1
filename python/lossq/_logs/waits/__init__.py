"""Logs that show how long each visit waited, and who gave up."""
