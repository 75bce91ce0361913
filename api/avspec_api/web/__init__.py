"""The web pages: empty frames, which their scripts fill from the REST routes."""
