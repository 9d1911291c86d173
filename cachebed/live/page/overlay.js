// The control plane on the map: a tint for each controller's domain, a badge at its router, and a bar for each table.

import { colourOf, signOf } from "./controllers.js";
import { rem, svg } from "./dom.js";

export class Overlay {
  constructor(setting) {
    this.setting = setting;
    this.below = svg("g", { id: "domains" });
    this.above = svg("g", { id: "marks" });
  }

  /** Follow the routers' discs. Return the boxes that names must keep clear of. */
  place(discs, radius) {
    const { sites, routers } = this.setting;
    const side = Math.max(1.15 * rem(), 1.1 * radius);
    const away = 0.55 * radius + side / 2;
    [this.discs, this.radius] = [discs, radius];
    this.badges = sites.map((at) => ({ x: discs[at].x + away, y: discs[at].y - away, w: side, h: side }));
    this.bars = discs.map(({ x, y }, at) => routers[at].table && { x, y: y + 1.3 * radius, w: 1.8 * radius, h: 0.36 * radius });
    return [...this.badges, ...this.bars.filter(Boolean)];
  }

  show({ routers, links, controllers }) {
    const { discs, radius } = this;
    const bands = this.setting.links.flatMap(([a, b], at) => {
      const { master } = routers[a];
      if (master === null || master !== routers[b].master || links[at].dead) return [];
      const ends = { x1: discs[a].x, y1: discs[a].y, x2: discs[b].x, y2: discs[b].y };
      return [svg("line", { class: colourOf(master), ...ends, "stroke-width": 2.2 * radius })];
    });
    const patches = routers.flatMap(({ master }, at) =>
      master === null ? [] : [svg("circle", { class: colourOf(master), cx: discs[at].x, cy: discs[at].y, r: 1.9 * radius })],
    );
    this.below.replaceChildren(...bands, ...patches);
    this.above.replaceChildren(
      ...this.bars.flatMap((box, at) => (box ? [this.bar(box, routers[at].entries, this.setting.routers[at].table)] : [])),
      ...this.badges.map((box, site) => this.badge(box, site, controllers[site])),
    );
  }

  bar({ x, y, w, h }, entries, size) {
    const frame = { x: x - w / 2, y: y - h / 2, width: w, height: h };
    const kind = entries === null ? " unknown" : entries >= size ? " full" : "";
    const used = svg("rect", { ...frame, class: "used", width: w * Math.min((entries ?? 0) / size, 1) });
    return svg("g", { class: `table${kind}` }, svg("rect", frame), used);
  }

  badge({ x, y, w, h }, site, controller) {
    return svg(
      "g",
      { class: `badge ${colourOf(site)}${controller.up ? "" : " down"}` },
      svg("rect", { x: x - w / 2, y: y - h / 2, width: w, height: h, rx: w / 5 }),
      svg("text", { x, y, "font-size": 0.8 * h }, signOf(controller)),
    );
  }
}
