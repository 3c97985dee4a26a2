"""Joining sound and lips."""
