"""Expectation-maximisation, state tying and projections."""
