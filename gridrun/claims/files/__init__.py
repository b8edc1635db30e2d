"""Claims files as people save them. Each format is read into a `RawTable`."""
