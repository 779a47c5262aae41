"""Methods that are not in the CASMI paper. Each runs only when the user asks for it."""
