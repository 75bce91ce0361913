"""Jobs, scans and users, and the rules that hold between them. The API and the worker both call this."""
