// How an aircraft shows who owns it.

// Okabe and Ito's colours, lightened for a dark ground. Shapes say the same without colour.
const OWNER_COLOURS = ["#6cc0f0", "#f0e442", "#3fd0a5", "#e8a2cb", "#b9b4ff"];
const OWNER_CORNERS = [[4, 0.5], [4, 0], [24, 0], [3, -0.75], [3, 0.75], [5, -1.25]];
const LOSS_COLOUR = "#ff7a52";
const FAINT_COLOUR = "#97a5b6";

function ownerColour(sector) {
  return sector === null ? FAINT_COLOUR : OWNER_COLOURS[sector % OWNER_COLOURS.length];
}

/** An aircraft that no sector owns is hollow. */
function drawOwnerSymbol(pen, sector, x, y) {
  const [corners, turned] = OWNER_CORNERS[(sector ?? 2) % OWNER_CORNERS.length];
  const radius = corners === 3 ? 5.2 : corners > 5 ? 3.6 : 4.6;
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = (2 * Math.PI * (corner + turned)) / corners;
    pen.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
  }
  pen.closePath();
  pen.fillStyle = pen.strokeStyle = ownerColour(sector);
  if (sector === null) pen.stroke();
  else pen.fill();
}
