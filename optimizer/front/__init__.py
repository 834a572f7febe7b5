"""The search for the front of cost against a benefit."""
