"""What is believed about every order: a Gaussian process, from its features to its posterior."""
