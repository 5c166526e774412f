"""Identification schemes. Each gives every draw of (Φ, Σ) a rotation, and so its impact matrix."""
