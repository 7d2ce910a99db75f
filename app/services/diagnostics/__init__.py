"""Model-free checks of a table, after Cairns, Blake, Dowd and Kessler (2016, section 3)."""
