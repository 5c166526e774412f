"""Moved to bvarlang.language.options."""

from bvarlang.language.options import OPTIONS

__all__ = ["OPTIONS"]
