"""Ray-trace six cars in Sionna RT's street canyon: `python trace_street.py OUT.npy [PLACINGS]`.

The source drives in the main street, and the destination in a side street, around a corner. Four
cars between them may relay. The cars are placed at random, and then followed for 25 steps of 1 ms.
"""

import sys

import numpy as np
from sionna import rt

STEPS, STEP_S, SPEED_M_S, HEIGHT_M = 25, 1e-3, 10, 1.5
# The corners of the area in which each car is placed, in metres, and the direction of its street.
SOURCE = (-60, -6), (-30, 7), (1, 0)
RELAY = (-30, -6), (40, 7), (1, 0)
DESTINATION = (19, 20), (29, 36), (0, 1)
CARS = [SOURCE, *[RELAY] * 4, DESTINATION]


def main(out, placings=200):
    scene, rng = rt.load_scene(rt.scene.simple_street_canyon), np.random.default_rng(1)
    scene.frequency = 5.9e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(
        num_rows=1, num_cols=1, pattern="iso", polarization="V"
    )
    radios = [
        (rt.Transmitter(f"tx{k}", [0, 0, 0]), rt.Receiver(f"rx{k}", [0, 0, 0]))
        for k in range(len(CARS))
    ]
    scene.add([radio for pair in radios for radio in pair])
    solver, coefficients = rt.PathSolver(), []
    for _ in range(int(placings)):
        for pair, (low, high, direction) in zip(radios, CARS, strict=True):
            position = rng.uniform(low, high).tolist()
            velocity = (rng.choice([-SPEED_M_S, SPEED_M_S]) * np.array(direction, float)).tolist()
            for radio in pair:
                radio.position, radio.velocity = [*position, HEIGHT_M], [*velocity, 0]
        paths = solver(scene, max_depth=3, samples_per_src=200_000, diffraction=True)
        coefficients.append(
            paths.cfr([0.0], sampling_frequency=1 / STEP_S, num_time_steps=STEPS, out_type="numpy")
        )
    # The axes are (placing, receiver, antenna, transmitter, antenna, step, frequency).
    np.save(out, np.stack(coefficients))


if __name__ == "__main__":
    main(*sys.argv[1:])
