"""Exact fractions, linear systems, recurrences, and our own expression nodes. No probability here."""
