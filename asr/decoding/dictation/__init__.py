"""Large-vocabulary search, through a tree of pronunciations under an n-gram model."""
