"""A department's record: every accepted plan, and the facts that led to it, in one SQLite file."""
