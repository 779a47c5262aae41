"""Makes the vectors, from the oracle alone. `python -m casmi_ref.conformance.generator` runs it."""
