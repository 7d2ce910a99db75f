"""What the analyses take and return."""
