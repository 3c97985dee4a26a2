"""Front ends, which turn recordings into frames, and their cache."""
