"""The Flask app: REST routes and web pages."""
