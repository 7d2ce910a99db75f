"""Requests and responses, shared by the routes and the command line."""
