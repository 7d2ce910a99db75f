"""From the bytes of an upload to sheets of cells."""
