"""A scan on the cores of this machine. `running.py` has the steps in order."""
