"""A row's density with its radii integrated out, and draws given its angles."""
