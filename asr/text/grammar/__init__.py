"""Grammars, as graphs of words."""
