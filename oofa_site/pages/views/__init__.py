"""Each view finds its object, checks the role, calls a service and renders."""
