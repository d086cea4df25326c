"""A run's report in Chromium: its size, the time to open it, and frames at the busiest moment.

python -m benchmarks.report_speed [--as-written] DIR...

With --as-written, the report.html that is there is measured, and is not written anew.
"""

import sys
import time
from pathlib import Path
from statistics import mean, median

from simulator import load_result, write_report
from simulator.results.sector_loads import Occupancy
from tests.browsing import launch

OPENINGS = 3
FRAMES = 90
# From the whole map down to a few sectors. Fewer aircraft are each drawn in more detail.
ZOOMS = (0, 3, 5, 7)
WAIT_UNTIL_DRAWN = """async () => {
    while (document.querySelector("[aria-busy]")) await new Promise(requestAnimationFrame);
}"""
WAIT_FOR_FRAMES = """async (count) => {
    const times = [];
    while (times.length <= count) times.push(await new Promise(requestAnimationFrame));
    return times.slice(1).map((time, n) => time - times[n]);
}"""


def cpu_s(session) -> float:
    """What all of the browser's processes have used. Unlike the clock, it holds under load."""
    return sum(one["cpuTime"] for one in session.send("SystemInfo.getProcessInfo")["processInfo"])


def measure(browser, folder: str, as_written: bool) -> None:
    path = Path(folder, "report.html").absolute()
    if not as_written:
        started = time.process_time()
        write_report(folder)
        print(f"{folder}: written in {time.process_time() - started:.1f} s of CPU")
    print(f"{folder}: {path.stat().st_size / 1e6:.1f} MB")
    session = browser.new_browser_cdp_session()
    waits_s, costs_s, page = [], [], None
    for _ in range(OPENINGS):
        if page:
            page.close()
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        before_s = cpu_s(session)
        page.goto(path.as_uri())
        page.evaluate(WAIT_UNTIL_DRAWN)
        page.evaluate(WAIT_FOR_FRAMES, 1)
        waits_s.append(page.evaluate("performance.now()") / 1000)
        costs_s.append(cpu_s(session) - before_s)
    print(f"  opens in {median(waits_s):.2f} s, with {median(costs_s):.2f} s of CPU")

    flown = load_result(folder).trajectories.values()
    traffic = Occupancy.of((one.start_s, one.end_s) for one in flown)
    page.keyboard.press("Escape")
    for zooms in ZOOMS:
        page.click("#fit")
        for _ in range(zooms):
            page.keyboard.press("+")
        page.fill("#scrub", str(round(traffic.peak_time_s - 30)))
        page.click("#play")
        before_s = cpu_s(session)
        frames_ms = page.evaluate(WAIT_FOR_FRAMES, FRAMES)
        print(
            f"  plays {traffic.peak} aircraft, zoomed {1.5**zooms:.0f} times, "
            f"at {1000 / mean(frames_ms):.0f} frames/s, "
            f"with {(cpu_s(session) - before_s) / FRAMES * 1000:.1f} ms of CPU each"
        )
        page.click("#play")
    page.close()


if __name__ == "__main__":
    folders = [name for name in sys.argv[1:] if name != "--as-written"]
    if not folders:
        sys.exit(__doc__)
    with launch() as chromium:
        for name in folders:
            measure(chromium, name, "--as-written" in sys.argv)
