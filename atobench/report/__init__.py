"""report.html: one self-contained page that a planner can hand on."""
