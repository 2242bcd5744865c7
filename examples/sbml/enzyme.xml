<?xml version="1.0" encoding="UTF-8"?>
<!-- An enzyme turns a substrate into a product, by Michaelis-Menten kinetics. -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="enzyme">
    <listOfCompartments>
      <compartment id="well" size="1"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="substrate" compartment="well" initialConcentration="1"/>
      <species id="product" compartment="well" initialConcentration="0"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="vmax" value="1"/>
      <parameter id="km" value="1"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="conversion" reversible="false">
        <listOfReactants><speciesReference species="substrate"/></listOfReactants>
        <listOfProducts><speciesReference species="product"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply><times/><ci>well</ci><ci>vmax</ci><ci>substrate</ci></apply>
              <apply><plus/><ci>km</ci><ci>substrate</ci></apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
