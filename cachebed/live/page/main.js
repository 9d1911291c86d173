// Asks for the run's state while the page is in view, and hands it to the parts that draw it.

import { Gone, get, post } from "./api.js";
import { Charts } from "./charts.js";
import { Choice } from "./choice.js";
import { Controllers } from "./controllers.js";
import { Controls } from "./controls.js";
import { byId, clock, plural } from "./dom.js";
import { NetworkMap } from "./map.js";
import { showContent, showController, showRouter } from "./panels.js";

const NOTICE_MS = 6000;
const SLOW_MS = 2000;
const LONG_PLAN_SECONDS = 1;
const NEAR_ENOUGH = 0.85; // Of the speed that was asked for.

const setting = await get("setting");
let [asked, timer, noticeUntil, lastWord] = [0, 0, 0, ""];
const choice = new Choice(setting, refresh);
const controls = new Controls(setting, choice, send);
const charts = new Charts(setting);
const controllers = new Controllers(setting, send);
const map = new NetworkMap(setting, choice);

function notify(text, lasting = 0) {
  if (!lasting && performance.now() < noticeUntil) return;
  noticeUntil = performance.now() + lasting;
  if (byId("notice").textContent !== text) byId("notice").textContent = text;
  byId("notice").hidden = !text;
}

/** Grey the page while what it shows is not the present. */
function markStale(stale) {
  document.body.classList.toggle("stale", stale);
}

function fail(error) {
  if (!(error instanceof Gone)) return notify(error.message, NOTICE_MS);
  lastWord = error.message || lastWord;
  controls.enable(false);
  byId("clock").textContent = lastWord ? "ended" : "out of reach";
  const where = setting.results ? ` If it has ended, its results are in ${setting.results}` : "";
  notify(lastWord || `The run has ended, or is out of reach.${where}`, 1);
}

async function send(path, body) {
  await post(path, body).catch(fail);
  await refresh();
}

function pace({ paused, planning, speed, true_speed: running }) {
  if (paused) return "paused";
  if (planning > LONG_PLAN_SECONDS) return "planning";
  const kind = !setting.trusted ? "watching" : setting.backend === "sim" ? "simulated" : "real packets";
  if (running === null) return kind;
  const shown = running < NEAR_ENOUGH * speed ? Number(running.toPrecision(2)) : speed;
  return setting.backend === "sim" || shown !== 1 ? `${kind} at ${shown}×` : kind;
}

function news({ planning, postponed, points }) {
  if (planning > LONG_PLAN_SECONDS || postponed.length) {
    const then = postponed.length ? `Then: ${postponed.join("; ")}.` : "Another strategy, or Stop, gives it up.";
    return `Simulated time stands still while a plan is made: ${Math.round(planning ?? 0)} s so far. ${then}`;
  }
  const unserved = points.slice(-3).reduce((sum, point) => sum + point.unserved, 0);
  return unserved ? `${plural(unserved, "request")} failed or were refused in the last 3 s.` : "";
}

function show(state) {
  byId("clock").textContent = `${clock(state.now)} · ${pace(state)}`;
  notify(news(state));
  controls.enable(setting.trusted);
  controls.show(state);
  map.show(state);
  charts.show(state);
  showContent(state.content, setting.routers);
  showRouter(state, setting, (content) => choice.choose("content", content));
  showController(state.controller, setting.sites.length > 1);
  controllers.show(state);
}

async function refresh() {
  clearTimeout(timer);
  const turn = ++asked;
  if (document.hidden) return markStale(true);
  if (controls.state) controls.show(controls.state);
  const slow = setTimeout(() => turn === asked && notify("Waiting for the network…"), SLOW_MS);
  const state = await get("state", { content: choice.content, router: choice.names[choice.router] }).catch(fail);
  clearTimeout(slow);
  if (turn !== asked) return;
  timer = setTimeout(refresh, 1000 * setting.period + 100);
  markStale(!state);
  if (state) show(state);
}

document.title = `${setting.title} · cachebed live`;
byId("title").textContent = setting.title;
byId("table-key").hidden = !setting.routers.some(({ table }) => table);
if (setting.screen) Object.assign(byId("screen"), { src: setting.screen, hidden: false });
document.addEventListener("visibilitychange", refresh);
if (!setting.trusted) notify("You can watch. Changes need the address that cachebed printed.", NOTICE_MS);
refresh();
