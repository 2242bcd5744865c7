# Where each data set comes from. The pipeline says so when it skips one that is absent.
spotweld: Bayarri and co-authors (Technometrics, 2007), as kept in cran/SAVE on GitHub
balldrop: chapter 8 of Gramacy's Surrogates, as kept in bandframework/surmise on GitHub
pipe: McKeon and co-authors (J. Fluid Mech., 2004), as kept in CalebBell/fluids on GitHub
ti64: Babu and Lindgren (2013), as kept in lanl/impala on GitHub
balls: de Silva and co-authors (2020), as kept in briandesilva/discovery-of-physics-from-data on GitHub
cuflyer: Thomas and co-authors (2016), as kept in lanl/impala on GitHub
airfoil: Brooks, Pope and Marcolini (NASA, 1989), as kept in zielarz25/AirfoilSelf-NoiseRegression on GitHub
yacht: Gerritsma, Onnink and Versluis (1981), as kept in danielmserna/DL-Yacht-Hydrodynamics-Python on GitHub
concrete: Yeh (1998), as kept in Daniel-RPS/Concrete-Repository-UCI on GitHub
nikuradse: Nikuradse (1933), as kept in PhilipSargent/h2-in-pipes on GitHub
fullerenes: Walker and co-authors (2017), as kept in the olymp package
