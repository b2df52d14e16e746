"""Which scenarios exist: their axes, numbers and ids, and a selection of them."""
