"""HTTP only: each handler hands its request to an operation or another workflow."""
