"""The figures of a study. `registry.py` lists them, and says how to add one."""
