"""Work done in the background. The database says what is to do; messages only say it sooner."""
