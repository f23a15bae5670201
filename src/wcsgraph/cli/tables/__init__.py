"""Tables of points, read and written a batch of rows at a time.

Each format copies its own rows as they are stored, and adds the new columns after them.
"""
