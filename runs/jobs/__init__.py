"""Work done in the background. The database holds what is due; a message only gets a worker there sooner."""
