"""A checked schedule with its figures, and how the search came to it."""
