<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="tank" guid="kohdesign-example-tank">
  <CoSimulation modelIdentifier="tank" canHandleVariableCommunicationStepSize="true"/>
  <ModelVariables>
    <ScalarVariable name="power" valueReference="0" causality="parameter" variability="fixed"><Real start="100"/></ScalarVariable>
    <ScalarVariable name="loss" valueReference="1" causality="parameter" variability="fixed"><Real start="5"/></ScalarVariable>
    <ScalarVariable name="capacity" valueReference="2" causality="parameter" variability="fixed"><Real start="4000"/></ScalarVariable>
    <ScalarVariable name="temperature" valueReference="3" causality="output" initial="exact"><Real start="20"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="4"/></Outputs>
  </ModelStructure>
</fmiModelDescription>
