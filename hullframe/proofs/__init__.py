"""Certificates: building them, checking them, and keeping them in a file."""
