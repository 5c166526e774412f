"""Turns data files into one `Dataset`: the series that a command uses, lined up by date."""
