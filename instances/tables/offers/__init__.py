"""Price lists as they are exported, brought to the offers of an instance."""
