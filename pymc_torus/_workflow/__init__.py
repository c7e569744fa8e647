"""What runs fits, and then judges them."""
