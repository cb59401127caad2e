"""What an optimizer changes, and what it prefers: parameters and penalties."""
