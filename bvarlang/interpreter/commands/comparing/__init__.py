"""bvar_compare: several results in one table and one graph."""
