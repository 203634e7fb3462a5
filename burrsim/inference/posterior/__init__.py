"""Posteriors, in closed form or by quadrature."""
