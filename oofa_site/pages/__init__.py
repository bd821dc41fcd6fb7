"""The pages for the bench and the PI."""
