"""The master equation of a small scenario."""
