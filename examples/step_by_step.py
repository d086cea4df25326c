"""Advances a run from Python, and resolves its conflicts from outside the engine."""

from atcsim import SetLevel, Simulation

simulation = Simulation("boundary", controller="none")
while not simulation.finished:
    simulation.step()
    for conflict in simulation.overview().conflicts():
        print(f"{simulation.time_s:.0f} s: {conflict.pair} will meet at {conflict.start_s:.0f} s")
        simulation.issue(SetLevel(conflict.first.callsign, 360))

print("losses of separation:", simulation.result().summary["losses_of_separation"])
