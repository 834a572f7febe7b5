"""What a command ends with: its figures and tables, and the files that hold them."""
