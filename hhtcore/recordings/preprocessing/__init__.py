"""From an open file to epochs. `steps.py` lists the steps, and says how to add one."""
