"""From a study to its jobs: planning them, telling which are due, and running them."""
