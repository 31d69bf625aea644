"""The ways in: each turns requests from outside into calls on panels, and shows their state."""
