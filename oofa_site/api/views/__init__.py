"""One class for each route."""
