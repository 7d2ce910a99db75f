"""What the deaths say of a corrected table, and of the dates of the population behind it."""
