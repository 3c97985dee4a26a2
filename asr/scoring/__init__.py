"""Error rates, intervals and reports."""
