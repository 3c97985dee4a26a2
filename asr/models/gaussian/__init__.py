"""The models that EM trains."""
