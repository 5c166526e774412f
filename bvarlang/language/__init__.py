"""The tables of commands, blocks and options. The parser, the help and the editor tools all read them."""
