"""One module for each screen. Each has `ROUTES`."""
