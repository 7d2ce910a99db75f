"""What the verbs return: the routes' answers as DataFrames, plots, files and summaries for a notebook."""
