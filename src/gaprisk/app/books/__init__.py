"""Books: versioned lists of running contracts."""
