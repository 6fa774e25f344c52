"""Where a department stands: what patients have been given and promised, and what staff have decided."""
