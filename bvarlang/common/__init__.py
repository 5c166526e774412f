"""What every stage shares: errors, limits on inputs, and the one shape of a result."""
