"""Works out whatever a table's layout does not state, and warns of each guess that changes a number."""
