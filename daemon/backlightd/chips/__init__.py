"""The chip drivers."""
