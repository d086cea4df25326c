"""What a fork costs with 50 aircraft in the air, deep into a long run under the preset."""

import statistics
import time

from scenarios import generate
from simulator import Simulation

FORKS = 200


def main() -> None:
    scenario = generate("random", 50, hours=16).with_overrides({"uncertainty": "en-route"})
    simulation = Simulation(scenario, "layered")
    simulation.advance(8 * 3600)
    flying = sum(not aircraft.announced for aircraft in simulation.picture())
    print(f"{flying} in the air, of {simulation.flights:,} flights")
    for label, seeds in (("no seed", [None] * FORKS), ("a seed", range(FORKS))):
        costs_s = []
        for seed in seeds:
            started = time.process_time()
            simulation.fork(seed)
            costs_s.append(time.process_time() - started)
        print(f"with {label}: a median of {1000 * statistics.median(costs_s):.2f} ms")


if __name__ == "__main__":
    main()
