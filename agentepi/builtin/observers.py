"""What a scenario can record besides the counts."""
