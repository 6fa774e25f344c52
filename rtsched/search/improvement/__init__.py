"""The improvement phase, which users know as polish: better plans from the best ones, and proofs."""
