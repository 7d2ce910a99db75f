"""The mathematics: arrays in, arrays out; no HTTP, SQL or files."""
