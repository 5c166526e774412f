"""The commands that show what identified shocks do."""
