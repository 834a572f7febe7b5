"""Prices designs and holds them against every limit in every load."""
