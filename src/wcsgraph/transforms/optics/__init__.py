"""The parts of an instrument."""

__all__: list[str] = []
