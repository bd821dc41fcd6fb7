"""Comparing the rows of a file with the stored runs, and reporting what an import does with each."""
