"""For the factors of a new experiment: `headers` and `lists` find the table, and `roles` proposes."""
