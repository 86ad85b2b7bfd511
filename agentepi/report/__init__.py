"""A finished study in words, in figures, and on one page."""
