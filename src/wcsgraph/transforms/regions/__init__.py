"""Different transforms for different parts of a detector."""

__all__: list[str] = []
