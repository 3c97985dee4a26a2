"""Networks, and the hybrids that score HMM states with them."""
