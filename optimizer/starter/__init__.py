"""Cases to start from: the shipped examples, or one fitted to a network."""
