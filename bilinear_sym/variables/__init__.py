"""Time, noise, processes, and what every law can do."""
