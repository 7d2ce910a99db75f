"""HTTP only: each handler hands its request to a workflow."""
