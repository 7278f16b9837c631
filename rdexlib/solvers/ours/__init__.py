"""This project's own methods, which may improve."""
