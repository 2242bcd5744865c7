# Where each data set comes from. The pipeline says so when it skips one that is absent.
spotweld: Bayarri and co-authors (Technometrics, 2007), as kept in cran/SAVE on GitHub
balldrop: chapter 8 of Gramacy's Surrogates, as kept in bandframework/surmise on GitHub
pipe: McKeon and co-authors (J. Fluid Mech., 2004), as kept in CalebBell/fluids on GitHub
ti64: Babu and Lindgren (2013), as kept in lanl/impala on GitHub
balls: de Silva and co-authors (2020), as kept in briandesilva/discovery-of-physics-from-data on GitHub
cuflyer: Thomas and co-authors (2016), as kept in lanl/impala on GitHub
