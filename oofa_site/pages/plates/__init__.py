"""What the pages show of a plate: its drawing, its state, its reads and its pipetting guide."""
