"""Step 4: comparing the rows with what is stored, and remembering the roles."""
