"""Step 2: proposing a header and a role for each column. All guessing is here, and says when it is in doubt."""
