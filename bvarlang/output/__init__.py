"""Results to console, JSON, .mat files, tables, graphs and the report."""
