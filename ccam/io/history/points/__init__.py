"""Time series at named points, such as weather stations."""
