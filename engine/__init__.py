"""Physics and money on NumPy arrays. Studies are the way in; nothing here is public."""

__all__: list[str] = []
