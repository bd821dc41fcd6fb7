"""Step 3: reading each row by the roles of its columns. Nothing here looks at the stored runs."""
