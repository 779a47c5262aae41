"""The reference implementation of CASMI feature selection (Shi, Zhang and Ge, 2019)."""
