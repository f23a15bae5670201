"""The parts of an instrument: surfaces, distortion, rays, gratings and glass."""
