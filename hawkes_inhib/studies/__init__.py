"""What belongs to the paper alone. Nothing in the rest of the package imports from here."""
