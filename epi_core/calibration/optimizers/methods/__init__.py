"""One search method, or one family from SciPy, a file."""
