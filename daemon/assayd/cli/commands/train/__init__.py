"""Make a method from known spectra."""
