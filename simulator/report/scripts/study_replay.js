// Opens a run's replay over a study's page. The address names the run, so Back closes it again.

const viewer = document.getElementById("viewer");
let openedHere = false;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

async function followAddress() {
  const address = location.hash;
  const stored = /^#replay-\d+-\d+$/.test(address) && document.getElementById(`page-${address.slice(1)}`);
  const page = stored && (await unpacked(stored.textContent));
  if (address !== location.hash) return;
  // A frame that loaded a second page would add a step to the browser's history.
  viewer.querySelector("iframe")?.remove();
  if (!page) return viewer.close();
  // Without a base of its own, a link within the replay would lead to the study.
  const srcdoc = page.replace("<head>", '<head><base href="about:srcdoc">');
  const frame = Object.assign(document.createElement("iframe"), { title: "The replay", srcdoc });
  frame.sandbox = "allow-scripts";
  frame.onload = () => frame.focus();
  viewer.querySelector("h2").textContent = stored.dataset.title;
  if (!viewer.open) viewer.showModal();
  viewer.append(frame);
}

viewer.querySelector("button").onclick = () => viewer.close();
viewer.onclose = () => {
  if (!location.hash.startsWith("#replay-")) return;
  if (openedHere) history.back();
  else location.hash = "worst";
};
addEventListener("hashchange", () => {
  openedHere = true;
  followAddress();
});
followAddress();
