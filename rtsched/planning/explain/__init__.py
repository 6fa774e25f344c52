"""Why a course is late or left out, and what would help, found by asking the search's own placement."""
