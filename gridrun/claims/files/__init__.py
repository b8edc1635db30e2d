"""Claims files as people save them: formats, layouts, and the ways to write an amount or a date."""
