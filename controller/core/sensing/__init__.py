"""What the machine is doing, as far as its readings show it. Nothing here sets the feed."""
