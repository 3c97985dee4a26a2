"""Acoustic models: frames to log scores."""
