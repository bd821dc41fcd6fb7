"""What the pages say when they look back: the list of experiments, a factor, and the course of one campaign."""
