// The spectrogram, entropygram and bit matrices behind an answer. Time runs to the right, pitch upwards.

import { html, note, svg } from "./dom.js";
import { spectrogramOf } from "./spectrogram.js";

const BANDS = 24;

function matrix(title, caption, columns, cellOf) {
  const cells = columns.flatMap((column, x) => Array.from({ length: BANDS }, (_, band) => {
    const cell = cellOf(column, band, x);
    return cell && svg("rect", { x, y: BANDS - 1 - band, width: 1, height: 1, ...cell });
  }));
  const size = { viewBox: `0 0 ${columns.length} ${BANDS}`, preserveAspectRatio: "none" };
  return html("figure", {},
    svg("svg", { class: "matrix", role: "img", "aria-label": `${title}: ${caption}`, ...size }, cells),
    html("figcaption", {}, html("strong", {}, title), caption));
}

// Each band is shaded within its own range, as the bits follow its rises and falls.
function entropygram(rows) {
  const ranges = rows[0].map((_, band) => rows.map((row) => row[band]))
    .map((values) => [Math.min(...values), Math.max(...values)]);
  return matrix("Entropygram", "How much each band held.", rows, (row, band) => {
    const [low, high] = ranges[band];
    return { class: "level", "fill-opacity": ((row[band] - low) / Math.max(high - low, 1)).toFixed(2) };
  });
}

export function evidenceOf({ entropygram: rows, query_codes: heard, track_codes: stored, counted, spectrogram }, errorRate) {
  const bits = (title, caption, codes, mark = "on") => matrix(title, caption, codes, (code, band, x) =>
    !((counted[x] >> band) & 1) ? { class: "unused" } : (code >> band) & 1 && { class: mark });
  return [
    html("h3", {}, "What the service heard"),
    note("Time runs to the right and pitch upwards."),
    spectrogramOf(spectrogram),
    note("The same sound in 24 bands. Grey cells do not count."),
    html("div", { class: "evidence" },
      entropygram(rows),
      bits("Your sound", "Marked where a band rose.", heard),
      stored && bits("The track", "The same, at that place.", stored),
      stored && bits("Differences", `${Math.round(errorRate * 100)} % differ. By chance, half would.`,
        heard.map((code, x) => code ^ stored[x]), "wrong")),
  ];
}
