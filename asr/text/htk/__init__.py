"""The text files of the Hidden Markov Model Toolkit."""
