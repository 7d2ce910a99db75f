"""The use cases that the routes and the command line share."""
