"""A run's report in Chromium: its size, the time to open it, and frames at the busiest moment.

python -m benchmarks.report_speed DIR...
"""

import sys
import time
from statistics import mean, median

from simulator import load_result, write_report
from simulator.results.sector_loads import Occupancy
from tests.browsing import launch

OPENINGS = 5
FRAMES = 150
# From the whole map down to a few sectors. Fewer aircraft are each drawn in more detail.
ZOOMS = (0, 3, 4, 6)
WAIT_UNTIL_DRAWN = """async () => {
    while (document.querySelector("[aria-busy]")) await new Promise(requestAnimationFrame);
}"""
WAIT_FOR_FRAMES = """async (count) => {
    const times = [];
    while (times.length <= count) times.push(await new Promise(requestAnimationFrame));
    return times.slice(1).map((time, n) => time - times[n]);
}"""


def cpu_s(session) -> float:
    """What the page's main thread has used so far. Unlike the clock, it holds under load."""
    metrics = session.send("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")


def measure(browser, folder: str) -> None:
    started = time.process_time()
    path = write_report(folder).absolute()
    print(f"{folder}: {path.stat().st_size / 1e6:.1f} MB, {time.process_time() - started:.1f} s")
    flown = load_result(folder).trajectories.values()
    traffic = Occupancy.of((one.start_s, one.end_s) for one in flown)
    waits_s, costs_s = [], []
    for _ in range(OPENINGS):
        page, session = opened(browser, path.as_uri())
        waits_s.append(page.evaluate("performance.now()") / 1000)
        costs_s.append(cpu_s(session))
        page.close()
    print(f"  opens in {median(waits_s):.2f} s, with {median(costs_s):.2f} s of CPU")

    page, session = opened(browser, f"{path.as_uri()}#t={traffic.peak_time_s - 60}")
    for zooms in ZOOMS:
        page.click("#fit")
        for _ in range(zooms):
            page.keyboard.press("+")
        page.fill("#scrub", str(round(traffic.peak_time_s - 60)))
        page.click("#play")
        before_s = cpu_s(session)
        frames_ms = sorted(page.evaluate(WAIT_FOR_FRAMES, FRAMES))
        print(
            f"  plays {traffic.peak} aircraft, zoomed {1.5**zooms:.0f} times, "
            f"at {1000 / mean(frames_ms):.0f} frames/s, "
            f"95% within {frames_ms[FRAMES * 95 // 100]:.0f} ms, "
            f"{(cpu_s(session) - before_s) / FRAMES * 1000:.1f} ms of CPU each"
        )
        page.click("#play")
    page.close()


def opened(browser, address: str):
    """A page that has drawn its first picture, and a session that counts its time."""
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")
    page.goto(address)
    page.evaluate(WAIT_UNTIL_DRAWN)
    page.evaluate(WAIT_FOR_FRAMES, 1)
    return page, session


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with launch() as chromium:
        for name in sys.argv[1:]:
            measure(chromium, name)
