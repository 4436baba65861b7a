"""Self-adjoint positive operators, their spectra and their shifted solves. None knows a method."""
