"""To and from gwcs and astropy.modeling, as files and as live objects."""
