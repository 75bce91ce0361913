"""Blocks that are read whole. The mean of the diagonal takes the scalar steps, and all elements follow it."""
