"""Text to AST: macro expansion, parsing, and the nodes."""
