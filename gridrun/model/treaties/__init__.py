"""Kinds of treaty. Each is one class that splits a gross loss into a net and a ceded one."""
