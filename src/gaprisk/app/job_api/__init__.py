"""Jobs as users see them: the routes that every kind shares, metrics and retention."""
