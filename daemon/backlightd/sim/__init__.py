"""Behavioural models of the chips, and the simulated board that wires them up."""
