"""The tables of rules and suppliers, and the groups that rules name."""
