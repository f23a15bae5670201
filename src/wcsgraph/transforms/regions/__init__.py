"""A different transform in each region: a slice, a slit, an order or an amplifier."""
