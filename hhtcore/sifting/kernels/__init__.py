"""The compiled loops of sifting, and the memory that they work in."""
