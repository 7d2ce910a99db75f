"""Each cohort's mean birthday, inferred from deaths and cohort sizes. `method` is the way in."""
