"""Where the halves meet: the context file for the daemon, and the site report."""
