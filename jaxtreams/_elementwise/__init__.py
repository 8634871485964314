"""The coefficients entry by entry, as treams' low-level modules offer them."""
