"""The Lark grammars, shipped as `bvarlang.grammar`."""
