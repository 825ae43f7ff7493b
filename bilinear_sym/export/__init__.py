"""Derivations, numeric functions, code, tables and plots."""
