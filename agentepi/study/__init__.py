"""Arms times runs times sweep points: running them, keeping them, and comparing them."""
