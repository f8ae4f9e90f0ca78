"""The compiled loops of Matching Pursuit, and the dictionary that they search."""
