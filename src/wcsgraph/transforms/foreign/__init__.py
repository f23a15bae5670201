"""Steps that run other code on arrays."""

__all__: list[str] = []
