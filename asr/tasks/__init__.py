"""Applications: their grammars, and what their sentences mean."""
