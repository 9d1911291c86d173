// The map: traffic on the links, the fill of the caches, and one content's chunks and routes.

import { Camera } from "./camera.js";
import { byId, figures, rem, roundUp, scaled, set, svg } from "./dom.js";
import { placeAnyway, placeLabels, placeOnLine } from "./labels.js";
import { Overlay } from "./overlay.js";
import { switchFacts } from "./panels.js";
import { spread } from "./spread.js";

const MOST_STRETCH = 1.8;
const CROWD = 20;
const MOST_LABELS = 300;
const TYPE_SIZES = [1.15, 1.05, 0.95, 0.875]; // In rem. Smaller type cannot be read across a room.
const LEAST_TYPE = TYPE_SIZES.at(-1);

const ends = (a, b) => ({ x1: a.x, y1: a.y, x2: b.x, y2: b.y });

export class NetworkMap {
  constructor(setting, choice) {
    this.setting = setting;
    this.choice = choice;
    this.root = byId("map");
    this.ruler = document.createElement("canvas").getContext("2d");
    this.camera = new Camera(this.root, () => this.build());
    this.links = setting.links.map((_, at) => this.link(at));
    this.routers = setting.routers.map((_, at) => this.router(at));
    [this.routes, this.names, this.tags] = [svg("g"), svg("g"), svg("g")];
    this.overlay = new Overlay(setting);
    this.root.append(this.overlay.below, ...this.links, this.routes, ...this.routers, this.overlay.above, this.names, this.tags);
    this.fit();
    new ResizeObserver(() => this.fit()).observe(this.root);
  }

  measure(text, size) {
    this.ruler.font = `bold ${size}px ${getComputedStyle(this.root).fontFamily}`;
    const { width, fontBoundingBoxAscent, fontBoundingBoxDescent } = this.ruler.measureText(text);
    return { w: width + 0.4 * size, h: fontBoundingBoxAscent + fontBoundingBoxDescent + 2 };
  }

  /** Find the routers' places when the whole network fills the frame. */
  fit() {
    const { routers } = this.setting;
    const { width, height: whole } = this.root.getBoundingClientRect();
    this.frame = { w: width, h: whole };
    const height = whole - 0.8 * byId("zoom").offsetHeight;
    const [spanX, spanY] = ["x", "y"].map((axis) => Math.max(...routers.map((router) => router[axis]), 1e-6));
    const margin = this.radiusAt(1) + 1.5 * rem();
    const [fitX, fitY] = [(width - 2 * margin) / spanX, (height - 2 * margin) / spanY];
    const [scaleX, scaleY] = [Math.min(fitX, MOST_STRETCH * fitY), Math.min(fitY, MOST_STRETCH * fitX)];
    this.places = routers.map(({ x, y }) => ({
      x: width / 2 + (x - spanX / 2) * scaleX,
      y: height / 2 - (y - spanY / 2) * scaleY,
    }));
    if (routers.length > CROWD && routers.length <= MOST_LABELS) {
      spread(this.places, margin + rem(), margin, width - 2 * margin - 2 * rem(), height - 2 * margin);
    }
    this.build();
  }

  radiusAt(zoom) {
    const alone = Math.min(5.6 * rem(), 0.13 * Math.sqrt(this.frame.w * this.frame.h));
    return Math.max(2, Math.min(1.25 * rem(), (alone * zoom) / Math.sqrt(this.setting.routers.length)));
  }

  /** Move what depends only on the camera and on the window's size. */
  build() {
    const r = (this.radius = this.radiusAt(this.camera.zoom));
    this.discs = this.places.map((place) => ({ ...this.camera.place(place, this.frame), w: 2.3 * r, h: 2.3 * r }));
    this.lines = this.setting.links.map((pair) => pair.map((at) => this.discs[at]));
    this.links.forEach((link, at) => link.querySelectorAll("line").forEach((line) => set(line, ends(...this.lines[at]))));
    this.routers.forEach((router, at) => {
      set(router, { transform: `translate(${this.discs[at].x} ${this.discs[at].y})` });
      const [, halo, disc, fill, home] = router.children;
      set(halo, { r: 1.3 * r });
      for (const ring of [disc, fill]) set(ring, { r: 0.86 * r, "stroke-width": 0.3 * r });
      set(home, { d: `M0 ${-0.65 * r}L${0.65 * r} 0L0 ${0.65 * r}L${-0.65 * r} 0Z` });
    });
    this.marks = this.overlay.place(this.discs, r);
    this.label();
    if (this.state) this.show(this.state);
  }

  link(at) {
    const parts = ["reach", "wire"].map((kind) => svg("line", { class: kind }));
    const link = svg("g", { class: "link", "data-link": at }, svg("title"), ...parts);
    link.addEventListener("click", () => this.choice.choose("link", at));
    return link;
  }

  router(at) {
    const router = svg(
      "g",
      { class: "router", "data-router": at },
      svg("title", {}, this.setting.routers[at].name),
      svg("circle", { class: "halo" }),
      svg("circle", { class: "disc" }),
      svg("circle", { class: "fill", pathLength: 1, transform: "rotate(-90)" }),
      svg("path", { class: "home" }),
      svg("text"),
    );
    router.addEventListener("click", () => this.choice.choose("router", at));
    return router;
  }

  /** Use the largest type at which all names in view fit. At the smallest, the others show on zooming in. */
  label() {
    const { frame, lines } = this;
    const { routers } = this.setting;
    const chosen = (this.labelled = this.choice.router);
    const inView = ({ x, y }) => x > 0 && y > 0 && x < frame.w && y < frame.h;
    const seen = [...routers.keys()].filter((at) => inView(this.discs[at]));
    const named = seen.length > MOST_LABELS ? seen.filter((at) => at === chosen) : seen;
    const [discs, first] = [named.map((at) => this.discs[at]), named.indexOf(chosen)];
    const fitsInFull = (size) => this.measure(routers[chosen].name, size).w < frame.w;
    const text = (at, size) => routers[at][at === chosen && fitsInFull(size) ? "name" : "label"];
    const buttons = { x: frame.w / 2, y: frame.h, w: frame.w, h: 2 * byId("zoom").offsetHeight }; // And the link's name.
    let [boxes, size] = [[], 0];
    for (const share of TYPE_SIZES.slice(named.length > 100 ? 3 : named.length > 40 ? 2 : named.length > 16 ? 1 : 0)) {
      size = share * rem();
      const sizes = named.map((at) => this.measure(text(at, size), size));
      const own = first < 0 ? [] : [placeAnyway(discs[first], sizes[first], discs, lines, frame, [buttons, ...this.marks])];
      const others = sizes.map((each, at) => (at === first ? null : each));
      boxes = placeLabels(discs, others, lines, frame, [buttons, ...this.marks, ...own]).map((box, at) => (at === first ? own[0] : box));
      if (boxes.every(Boolean)) break;
    }
    this.taken = [...discs, ...this.marks, ...boxes.filter(Boolean)];
    set(this.names, { "font-size": size });
    this.names.replaceChildren();
    boxes.forEach((box, at) => {
      if (box?.needsLeader) this.names.prepend(this.leader(discs[at], box));
      if (box) this.names.append(svg("text", { class: at === first ? "label chosen" : "label", x: box.x, y: box.y }, text(named[at], size)));
    });
  }

  leader(disc, box) {
    const within = (value, centre, span) => Math.max(centre - span / 2, Math.min(centre + span / 2, value));
    const end = { x: within(disc.x, box.x, box.w - 8), y: within(disc.y, box.y, box.h - 8) };
    const t = this.radius / Math.hypot(end.x - disc.x, end.y - disc.y);
    const start = { x: disc.x + t * (end.x - disc.x), y: disc.y + t * (end.y - disc.y) };
    return svg("line", { class: "leader", ...ends(start, end) });
  }

  show(state) {
    this.state = state;
    if (this.labelled !== this.choice.router) this.label();
    this.showLinks(state);
    this.showRouters(state);
    this.overlay.show(state);
    const { routes, chunks } = state.content;
    this.routes.replaceChildren(...routes.map((hop) => this.arrow(hop, chunks)));
    this.showWay(state.content.way);
    this.tags.replaceChildren();
    const taken = [...this.taken];
    const tag = ([a, b], text, kind) => {
      const size = Math.max(LEAST_TYPE * rem(), 0.9 * this.radius);
      const box = placeOnLine(a, b, this.measure(text, size), taken);
      if (!box) return;
      taken.push(box);
      this.tags.append(svg("text", { class: `tag ${kind}`, x: box.x, y: box.y, "font-size": size }, text));
    };
    state.links.forEach((link, at) => {
      if (link.cut) tag(this.lines[at], "cut", "bad");
      else if (link.loss !== this.usualLoss) tag(this.lines[at], `${figures(100 * link.loss)}% loss`, "bad");
    });
    for (const hop of routes) {
      if (hop.chunks) tag([this.discs[hop.neighbour], this.discs[hop.asker]], String(hop.chunks), "");
    }
  }

  /** Light the links over which the content comes to outside programs. */
  showWay(way) {
    this.setting.links.forEach((pair, at) => {
      this.links[at].classList.toggle("lit", way.some((hop) => hop.every((end) => pair.includes(end))));
    });
  }

  showLinks(state) {
    // The scale only shrinks when it must, so that less traffic looks like less.
    const busiest = Math.max(...state.links.map((link) => link.rate), 1000);
    if (!this.scale || busiest > this.scale || busiest < this.scale / 8) this.scale = roundUp(busiest);
    byId("scale").textContent = scaled(this.scale, "bit/s");
    const losses = state.links.map((link) => link.loss).sort((a, b) => a - b);
    this.usualLoss = losses[Math.floor((losses.length - 1) / 2)];
    state.links.forEach((link, at) => {
      const element = this.links[at];
      const [title, , wire] = element.children;
      const names = this.setting.links[at].map((end) => this.setting.routers[end].name).join(" – ");
      title.textContent = `${names}: ${scaled(link.rate, "bit/s")}, ${figures(100 * link.loss)}% loss`;
      set(wire, { "stroke-width": link.dead ? 3 : 2 + (1.1 * this.radius * link.rate) / this.scale });
      element.classList.toggle("dead", link.dead);
      element.classList.toggle("lossy", link.loss > this.usualLoss);
      element.classList.toggle("chosen", at === this.choice.link);
    });
  }

  showRouters({ routers, content, router }) {
    const held = new Map(content.holders.map((holder) => [holder.router, String(holder.chunks)]));
    routers.forEach(({ up, size, used }, at) => {
      const element = this.routers[at];
      const [text, count] = [element.querySelector("text"), up ? (held.get(at) ?? "") : "×"];
      const facts = switchFacts(this.setting, at, routers[at], "name");
      element.firstChild.textContent = [this.setting.routers[at].name, ...facts].join("\n");
      const type = this.radius * Math.min(1.2, 2 / Math.max(count.length, 1));
      text.textContent = type < LEAST_TYPE * rem() ? "" : count;
      set(text, { "font-size": type });
      set(element.querySelector(".fill"), { "stroke-dasharray": `${size ? used / size : 0} 1` });
      const marks = { down: !up, holder: held.has(at), origin: up && content.origins.includes(at) };
      for (const [mark, on] of Object.entries(marks)) element.classList.toggle(mark, on);
      element.classList.toggle("chosen", at === router.number);
    });
  }

  /** It points the way that Data goes. Those of opposite directions keep to their own sides. */
  arrow({ asker, neighbour, chunks, spare }, whole) {
    const [from, to, r] = [this.discs[neighbour], this.discs[asker], this.radius];
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    const width = spare ? 0.09 * r : r * (0.1 + 0.14 * Math.min((chunks || whole / 2) / whole, 1));
    const [tip, head] = [length - 1.05 * r, spare ? 0.5 * r : 0.8 * r];
    const turn = (180 * Math.atan2(to.y - from.y, to.x - from.x)) / Math.PI;
    return svg(
      "g",
      {
        class: `route${spare ? " spare" : ""}`,
        "data-hop": `${asker}-${neighbour}`,
        transform: `translate(${from.x} ${from.y}) rotate(${turn}) translate(0 ${0.14 * r})`,
      },
      svg("line", { x1: 0, x2: tip - head, "stroke-width": Math.max(width, 1.5) }),
      svg("polygon", { points: `${tip},0 ${tip - head},${head / 2} ${tip - head},${-head / 2}` }),
    );
  }
}
