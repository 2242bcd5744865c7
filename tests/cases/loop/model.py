def simulate(warmth, travel, stiffness):
    return (stiffness - 0.05 * warmth) * travel
