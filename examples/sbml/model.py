from pathlib import Path

from roadrunner import RoadRunner

model = RoadRunner(str(Path(__file__).with_name("enzyme.xml")))


def simulate(substrate, vmax, km, minutes):
    model.resetAll()
    model["[substrate]"], model["vmax"], model["km"] = substrate, vmax, km
    return model.simulate(times=minutes, selections=["[product]"])
