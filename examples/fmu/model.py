from pathlib import Path

import numpy as np
from fmpy import simulate_fmu

FMU = str(Path(__file__).with_name("tank.fmu"))


def simulate(time, **settings):
    result = simulate_fmu(FMU, stop_time=time[-1], output_interval=5, start_values=settings)
    return np.interp(time, result["time"], result["temperature"])
