"""Reading and normalising text."""
