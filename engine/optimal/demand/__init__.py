"""Optimal dispatch under demand charges."""
