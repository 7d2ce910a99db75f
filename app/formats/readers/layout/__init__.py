"""Follows a layout through a sheet: to its header, its columns and its rows, and what their labels mean."""
