"""Strategies, one to a file. Each says what power it wants; `engine.loop` does the rest."""
