"""Amounts, shares and lists in words."""
