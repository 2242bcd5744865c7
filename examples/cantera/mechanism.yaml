description: Cyclopropane rearranges to propene, in argon. The numbers are round, for illustration.

units: {activation-energy: kJ/mol}

phases:
- {name: gas, thermo: ideal-gas, kinetics: gas}

species:
- name: cyclopropane
  composition: {C: 3, H: 6}
  thermo: {model: constant-cp, h0: 53 kJ/mol, cp0: 110 J/mol/K}
- name: propene
  composition: {C: 3, H: 6}
  thermo: {model: constant-cp, h0: 20 kJ/mol, cp0: 110 J/mol/K}
- name: argon
  composition: {Ar: 1}
  thermo: {model: constant-cp, cp0: 20.8 J/mol/K}

reactions:
- equation: cyclopropane => propene
  rate-constant: {A: 1.5e15, b: 0, Ea: 272}
