"""Serving the page: the app, its routes and guards, and how requests share the processor."""
