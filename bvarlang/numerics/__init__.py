"""Arrays in, arrays out. Nothing here knows of options, files, names or printing."""
