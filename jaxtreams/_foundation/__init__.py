"""Precision, argument conversion, checks and static tables, used by every layer."""
