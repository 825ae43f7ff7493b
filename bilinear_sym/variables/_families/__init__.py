"""The families of laws."""
