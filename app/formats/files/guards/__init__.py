"""What measures a file before a library opens it, and stops a library that would pass the limits."""
