"""All that is exchanged with the Hidden Markov Model Toolkit."""
