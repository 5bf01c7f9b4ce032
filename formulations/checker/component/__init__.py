"""One component: what a setting of Q and r costs, and a lower bound over all settings."""
