"""Greeks and other sensitivities, by quadrature or by simulation."""
