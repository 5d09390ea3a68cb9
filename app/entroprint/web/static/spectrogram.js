// The query's spectrogram, with the track's peaks on it. Time runs to the right, pitch upwards.

import { html, svg } from "./dom.js";

const RANGE_DB = 30;

// A canvas, as there are 12,000 cells. Each pitch is shaded from its own usual level upwards.
function shaded(levels) {
  const [width, height] = [levels.length, levels[0].length];
  const canvas = html("canvas", { width, height, "aria-hidden": true });
  const image = new ImageData(width, height);
  for (let y = 0; y < height; y++) {
    const row = levels.map((column) => column[y]);
    const usual = Math.max([...row].sort((a, b) => a - b)[width >> 2], -70);
    row.forEach((level, x) => {
      image.data.set([127, 135, 150, (255 * (level - usual)) / RANGE_DB], 4 * ((height - 1 - y) * width + x));
    });
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export function spectrogramOf({ start_s, step_s, edges_hz, levels, track_peaks: peaks }) {
  const percent = (share) => `${(100 * share).toFixed(2)}%`;
  const height = (hz) => {
    const above = Math.max(edges_hz.findIndex((edge) => edge > hz), 1);
    const within = (hz - edges_hz[above - 1]) / (edges_hz[above] - edges_hz[above - 1]);
    return (above - 1 + within) / (edges_hz.length - 1);
  };
  const marks = (peaks ?? []).map(({ time_s, hz, heard }) => svg("circle", {
    cx: percent(((time_s - start_s) / step_s + 0.5) / levels.length),
    cy: percent(1 - height(hz)),
    r: heard ? 4 : 2.5,
    class: heard ? "heard" : "unheard",
  }));
  const caption = peaks
    ? `Rings mark the track's ${peaks.length} peaks here. The ${peaks.filter((peak) => peak.heard).length} bold ones stand out in your sound; by chance, about a tenth would.`
    : "Your sound, from 100 to 4,000 Hz.";
  return html("figure", { class: "spectrogram" },
    html("div", { role: "img", "aria-label": `Spectrogram: ${caption}` }, shaded(levels), svg("svg", {}, marks)),
    html("figcaption", {}, html("strong", {}, "Spectrogram"), caption));
}
