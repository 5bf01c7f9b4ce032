"""A bill of materials as it is exported, brought to one line for each product and component."""
