"""Step 1: from bytes to tables. Nothing here knows what a column means."""
