"""The stages of recipes, and the Lightning modules that they fit."""
