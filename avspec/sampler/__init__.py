"""The random walks over non-negative spectra, and the chains that take them."""
