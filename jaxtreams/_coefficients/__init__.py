"""Coefficients that join spherical, cylindrical and plane waves: arrays in, arrays out."""
