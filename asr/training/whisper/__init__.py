"""Tuning Whisper on a user's recordings."""
