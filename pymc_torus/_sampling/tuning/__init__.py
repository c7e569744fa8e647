"""What a chain adapts while it tunes."""
