"""What is asked: experiments, their factors, and the mathematics that plans them."""
