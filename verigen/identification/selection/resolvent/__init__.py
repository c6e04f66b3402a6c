"""The resolvent regression, which proposes terms for each rate with no simulation."""
