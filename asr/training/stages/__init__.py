"""The steps of a recipe. Each takes a recogniser and the run, and returns a better recogniser."""
