"""Rows that are not simply one complete claim each: repeated, counted, or stopped by a limit."""
