"""Finding, downloading, simulating, reading and preprocessing recordings."""
