"""Claim sizes: parametric families, observed claims, and severities made from others."""
