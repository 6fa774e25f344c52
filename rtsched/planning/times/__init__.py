"""Clock times from morning to morning: which may still move, and how they are chosen and packed."""
