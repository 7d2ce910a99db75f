"""Takes the numbers out of a table, each with the year, age and sex that place it."""
