"""What to run next: the first runs, the candidates, the acquisition, and when to stop."""
