"""Answers as CSV, JSON or a workbook."""
