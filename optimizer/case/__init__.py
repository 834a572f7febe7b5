"""From case files to a validated `Case`."""
