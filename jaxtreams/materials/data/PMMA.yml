# G. Beadie, M. Brindza, R. A. Flynn, A. Rosenberg, J. S. Shirk. Refractive index measurements of
# poly(methyl methacrylate) (PMMA) from 0.4-1.6 um. Appl. Opt. 54, F139-F143 (2015)
# https://doi.org/10.1364/AO.54.00F139
# From the refractiveindex.info database by M. N. Polyanskiy, organic/PMMA, page Beadie.
# That database is in the public domain (CC0 1.0).
DATA:
  - type: formula 3
    wavelength_range: 0.42 1.62
    coefficients: 2.1778 0.0061209 2 -0.0015004 4 0.023678 -2 -0.0042137 -4 0.00073417 -6 -4.5042e-05 -8
