"""Reading each row of a table by the roles of its columns. Nothing here looks at the stored runs."""
