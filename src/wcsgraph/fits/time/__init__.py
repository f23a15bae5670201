"""Time axes, and the date and place of an observation."""
