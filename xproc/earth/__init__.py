"""Reference models of the Earth: the main magnetic field, normal gravity and the speed of sound at sea."""
