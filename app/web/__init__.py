"""The page and the report. They share their markup and scripts, and load nothing from elsewhere."""
