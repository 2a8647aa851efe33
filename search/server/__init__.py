"""The server: a JSON API and pages, over one library that it only reads."""
