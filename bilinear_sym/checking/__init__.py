"""Typed formulas, derivation files, verdicts and hints."""
