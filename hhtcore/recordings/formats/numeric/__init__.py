"""Reading samples from text, MATLAB and NumPy files, which state little but the numbers."""
