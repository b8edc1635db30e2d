"""The findings and figures that several studies share."""
