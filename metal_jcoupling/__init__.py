"""Exchange coupling J and ZZ between transmons, from a Qiskit Metal design or an impedance file."""
