"""European options, by Black's formula and by Fourier inversion."""
