// Play, scrub and speed.

const SMALL_STEP_S = 10;
const SHOWN_EVERY_MS = 200;

function startTransport() {
  const scrub = Object.assign(byId("scrub"), { min: runStart, max: runEnd });
  scrub.oninput = () => seek(scrub.valueAsNumber);
  scrub.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    seek(state.time + step * (event.shiftKey ? 1 : SMALL_STEP_S));
  };
  byId("play").onclick = togglePlay;

  watch(["shownTime"], () => {
    scrub.value = state.time;
    scrub.setAttribute("aria-valuetext", clockText(state.time));
    setText(byId("clock"), clockText(state.time));
    if (hasDate) setText(byId("date"), `UTC ${dateText(state.time)}`);
  });
  let frame = 0;
  watch(["playing"], () => {
    setText(byId("play"), state.playing ? "Pause" : "Play");
    cancelAnimationFrame(frame);
    let [last, shown] = [null, -Infinity];
    const advance = (now) => {
      // A hidden tab gets no frames, and should come back where it was.
      const elapsed = Math.min(now - (last ?? now), 500) / 1000;
      last = now;
      change({ time: Math.min(state.time + elapsed * Number(byId("speed").value), runEnd) });
      if (now - shown >= SHOWN_EVERY_MS) {
        shown = now;
        seek(state.time);
      }
      if (state.time < runEnd) frame = requestAnimationFrame(advance);
      else change({ playing: false });
    };
    if (state.playing) frame = requestAnimationFrame(advance);
    else change({ shownTime: state.time });
  });
}

function togglePlay() {
  if (state.time >= runEnd) seek(runStart);
  change({ playing: !state.playing });
}

function changeSpeed(step) {
  const speed = byId("speed");
  speed.selectedIndex = clamp(speed.selectedIndex + step, 0, speed.length - 1);
}
