"""What every route shares: reading a call, guarding it, running it, answering and observing it."""
