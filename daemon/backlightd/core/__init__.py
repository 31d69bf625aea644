"""Panels and their levels. Nothing here knows a chip by name, or a front end."""
