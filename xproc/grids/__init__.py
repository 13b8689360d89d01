"""The grid type, gridding, padding, operators and spectra."""
