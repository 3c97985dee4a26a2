"""Short-time spectra, cepstra and linear prediction."""
