"""Event-related potentials: the size and latency of a wave in an average of trials."""
