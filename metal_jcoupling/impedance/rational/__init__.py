"""The steps of fitting a pole model to samples. `impedance.fit` joins them."""
