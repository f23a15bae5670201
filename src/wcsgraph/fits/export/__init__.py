"""Routes as FITS headers.

`wires` follows the pixels through a route. From what comes out, `axes`, `matrix` and `distortions`
write the keywords that say the same, and `systems` those of the world frame. Where they can't,
`fitting` offers routes that they can write. `header` keeps the first that `check` finds right.
"""
