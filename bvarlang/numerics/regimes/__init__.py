"""The structural form A₀' y = A₊' x + Λ(s)^½ ε, with restrictions on its equations and with regimes s."""
