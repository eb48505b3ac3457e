"""What the bench does with a stand, each with its own page."""
