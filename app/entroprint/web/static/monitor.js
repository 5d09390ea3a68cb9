// The Monitor view: scans, and watched streams with their play logs.

import { call, downloadCsv } from "./api.js";
import { attempt, button, byId, card, confirmDelete, empty, html, item, problem, show } from "./dom.js";
import { pager } from "./pager.js";
import { playDetails, scans, setUp as setUpScans } from "./scans.js";
import { clock, joined, moment } from "./words.js";

const POLL_MS = 3000;

let opened = null;

const playLog = pager(byId("play-log"), {
  path: () => `monitors/${opened.id}/occurrences`,
  query: () => ({ order: "newest" }),
  row: (play) => item(play.track.title, playDetails(play),
    joined(moment(play.started_at), clock(play.end_s - play.start_s))),
  frame: ({ total }, rows) => opened && card(
    html("div", { class: "row spread" }, html("h3", {}, `Play log of ${opened.name}`),
      button("Download CSV", () => attempt(() => downloadCsv(`monitors/${opened.id}/occurrences`, `monitor-${opened.id}`)),
        { about: `of ${opened.name}`, class: null })),
    total ? rows : empty("No track of the catalog has played on it yet.")),
});

const monitors = pager(byId("monitors"), {
  path: () => "monitors",
  row: (monitor) => item(monitor.name, joined(monitor.url, monitor.error),
    html("span", { class: monitor.error ? "badge bad" : "badge" }, monitor.status),
    button("Play log", () => open(monitor), { about: `of ${monitor.name}` }),
    button("Delete", () => remove(monitor), { about: monitor.name })),
  frame: ({ total }, rows) => total ? rows : empty("No stream is watched yet. HTTP, Icecast and HLS streams work."),
});

async function open(monitor) {
  opened = monitor;
  await playLog.restart();
  byId("play-log").scrollIntoView({ block: "nearest" });
}

async function remove(monitor) {
  if (!(await confirmDelete(monitor.name, "The stream will no longer be watched, and its play log will be gone."))) return;
  if (opened?.id === monitor.id) {
    opened = null;
    show(byId("play-log"));
  }
  await attempt(() => call("DELETE", `monitors/${monitor.id}`));
  monitors.load();
}

export function refresh(options) {
  for (const each of [scans, monitors, ...(opened ? [playLog] : [])]) each.load(options);
}

export function setUp() {
  setUpScans();
  setInterval(() => byId("monitor-view").hidden || document.hidden || refresh({ quiet: true }), POLL_MS);
  byId("watch").onsubmit = async (event) => {
    event.preventDefault();
    show(byId("watch-problem"));
    try {
      await call("POST", "monitors", { json: Object.fromEntries(new FormData(event.target)) });
      event.target.reset();
      monitors.load();
    } catch (error) {
      show(byId("watch-problem"), problem(error));
    }
  };
}
