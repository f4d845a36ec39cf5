"""Finds the table in a CSV file, and what its headings say."""
