"""Guessing how a table of results is laid out: `tables` and `headers` find it, and `roles` gives its columns roles.

Each `claim_` function takes a `ColumnMap` and returns a copy in which more columns have a role.
"""
