// Hit ratio, delay, failures, link cost, control traffic and queueing over the last minutes, with the events numbered.

import { byId, clock, duration, figures, html, refill, rem, roundUp, scaled, svg } from "./dom.js";

const percent = (share) => `${share > 0 && share < 0.01 ? "<1" : Math.round(100 * share)}%`;
const CHARTS = [
  { key: "hit_ratio", title: "Hit ratio", top: 1, write: percent, about: "Of all bytes asked for away from their origin" },
  { key: "delay_ms", title: "Delay", write: duration, about: "The mean of the requests that completed" },
  { key: "failed_share", title: "Failed", top: 1, write: percent, about: "Requests that failed or were refused" },
  { key: "link_cost", title: "Link cost", write: figures, about: "For each request" },
  { key: "control_bytes", title: "Control", write: (bytes) => scaled(bytes, "B/s"), about: "OpenFlow, both ways" },
];
const QUEUE = { key: "queue_ms", title: "Queue", write: duration, about: "The mean wait of a message at a controller" };
const HEADLINE_SECONDS = 5;
const SPIKE = 3; // A value is left above the chart if it is so many times what nearly all others are below.
const NEARLY_ALL = 0.85;

function mean(points, key) {
  const known = points.slice(-HEADLINE_SECONDS).map((point) => point[key]).filter((value) => value !== null);
  return known.length ? known.reduce((a, b) => a + b) / known.length : null;
}

function quantile(values, share) {
  const sorted = values.filter(Boolean).sort((a, b) => a - b);
  return sorted[Math.floor(share * (sorted.length - 1))] ?? 0;
}

/** A level that has held for the last few seconds is no spike. */
function ceiling(values) {
  const usual = Math.max(quantile(values, NEARLY_ALL), quantile(values.slice(-HEADLINE_SECONDS), 0.5));
  return roundUp(Math.max(...values.filter((value) => value <= SPIKE * usual), 0));
}

export class Charts {
  constructor({ seconds, capacity }) {
    this.seconds = seconds;
    this.charts = [...CHARTS, ...(capacity ? [QUEUE] : [])].map((chart) => {
      const [value, plot] = [html("b", { id: chart.key }), svg("svg")];
      const title = `${chart.about}, over the last ${HEADLINE_SECONDS} s`;
      byId("charts").append(html("figure", {}, html("figcaption", { title }, chart.title, value), plot));
      return { ...chart, value, plot };
    });
  }

  show(state) {
    const recent = state.points.slice(-HEADLINE_SECONDS);
    byId("charts").classList.toggle("failing", recent.some((point) => point.unserved));
    const item = ({ number, time, text }) => html("li", {}, html("b", {}, String(number)), `${clock(time)} ${text}`);
    refill(byId("events"), state.events, () => state.events.map(item).reverse());
    for (const chart of this.charts) {
      const value = mean(recent, chart.key);
      chart.value.textContent = value === null ? "–" : chart.write(value);
      chart.plot.replaceChildren(...this.draw(chart, state));
    }
  }

  draw({ key, top, write, plot }, { now, points, events }) {
    const { width, height } = plot.getBoundingClientRect();
    const [roof, floor] = [1.1 * rem(), height - 1.1 * rem()];
    const end = Math.max(now, 30);
    const start = Math.max(end - this.seconds, 0);
    const values = points.map((point) => point[key]);
    const [most, peak] = [top ?? ceiling(values), Math.max(...values)];
    const x = (time) => (width * (time - start)) / (end - start);
    const y = (value) => floor - (floor - roof) * Math.min(value / most, 1);
    const step = (of) => ({ time, [of]: value }, at) =>
      value === null ? "" : `${at && points[at - 1][of] !== null ? "L" : "M"}${x(time)} ${y(value)}h.1`;
    const curve = (of, kind) => svg("path", { class: kind, d: points.map(step(of)).join("") });
    const remark = (text) => svg("text", { class: "peak", x: width, y: roof - 4 }, text);
    const late = key === "failed_share" ? mean(points, "late_share") : null;
    const second = { class: "outage", width: x(1) - x(0), y: roof, height: floor - roof };
    const outage = ({ time, failed_share: share }) => svg("rect", { ...second, x: x(time - 1), opacity: 0.1 + 0.3 * share });
    const spike = ({ time }) => svg("path", { class: "spike", d: `M${x(time)} ${roof - 3}l5 8h-10z` });
    return [
      ...points.filter((point) => point.unserved).map(outage),
      ...[roof, floor].map((level) => svg("line", { class: "rule", x1: 0, x2: width, y1: level, y2: level })),
      svg("text", { class: "top", y: roof - 4 }, write(most)),
      ...(peak > most ? [remark(`▲ ${write(peak)}`)] : []),
      ...(late === null ? [] : [curve("late_share", "curve late"), remark(`${percent(late)} over 1 s`)]),
      curve(key, "curve"),
      ...points.filter((point) => point[key] > most).map(spike),
      ...events.map(({ time }) => svg("line", { class: "event", x1: x(time), x2: x(time), y1: roof, y2: floor })),
      ...this.axis(events.map(({ number, time }) => [x(time), String(number)]).reverse(), [start, end], width, height),
    ];
  }

  /** The events' numbers move left until they are clear of each other. The two times show where there is room. */
  axis(marks, [start, end], width, height) {
    const texts = [];
    const span = (text) => 0.55 * rem() * text.length + 0.3 * rem();
    const put = (x, text, kind) => texts.push(svg("text", { class: kind, x, y: height - 3 }, text));
    let free = width;
    if (!marks.length || marks[0][0] + span(marks[0][1]) / 2 < width - span(clock(end))) put(width, clock(end), "last");
    for (const [x, text] of marks) {
      const right = Math.min(Math.max(x + span(text) / 2, span(text)), free);
      if (right < span(text)) break;
      put(right - span(text) / 2, text, "number");
      free = right - span(text);
    }
    if (free > span(clock(start))) put(0, clock(start), "first");
    return texts;
  }
}
