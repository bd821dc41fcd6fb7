"""For a table of results: `choosing` and `headers` find the table, `roles` proposes and `doubts` objects."""
