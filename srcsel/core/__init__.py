"""Errors, and the types that every layer shares. Imports nothing else of srcsel's."""
