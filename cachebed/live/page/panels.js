// The side panels: the chosen content, the chosen router, and the controller.

import { byId, clock, html, plural, refill, svg } from "./dom.js";

const MOST_COLUMNS = 16;

/** A row for each chunk, a column for each plain chunk in it, and the darker the larger its coefficient. */
function matrix(rows) {
  const side = Math.min(Math.max(...rows.map((row) => row.length)), MOST_COLUMNS);
  const cells = rows.flatMap((row, y) => {
    const plain = row.filter(Boolean).length === 1;
    return row.slice(0, side).flatMap((value, x) => {
      const opacity = plain ? 1 : 0.2 + (0.8 * value) / 255;
      return value ? [svg("rect", { x, y, width: 1, height: 0.9, opacity })] : [];
    });
  });
  const digits = rows.map((row) => row.map((value) => value.toString(16).padStart(2, "0")).join(" ")).join("\n");
  return svg("svg", { viewBox: `0 0 ${side} ${Math.max(side, rows.length)}` }, svg("title", {}, digits), ...cells);
}

export function showContent({ name, chunks, origins, holders, undrawn }, routers) {
  byId("length").textContent = plural(chunks, "chunk");
  byId("origins").textContent = `${name ?? "It"} lives at ${origins.map((at) => routers[at].label).join(", ")}.`;
  byId("undrawn").hidden = !undrawn.length;
  byId("undrawn").textContent = `Shared entries may hide its branches at ${plural(undrawn.length, "router")}.`;
  byId("undrawn").title = undrawn.map((at) => routers[at].name).join("\n");
  const item = ({ router, chunks, coded, rows }) =>
    html("li", {}, matrix(rows), html("b", { title: routers[router].name }, routers[router].label), html("span", {}, `${chunks} ${coded ? "coded" : "plain"}`));
  refill(byId("holders"), holders, () =>
    holders.length ? holders.map(item) : [html("li", { class: "none" }, "No cache holds any of it.")],
  );
}

/** Return a router's table use and its master, where the scenario has those. `called` is "name" or "label". */
export function switchFacts({ routers, sites }, at, { entries, master }, called) {
  const { table } = routers[at];
  const use = entries === null ? `use unknown, room for ${table}` : `${entries} of ${table}${entries >= table ? ", full" : ""}`;
  const whose = master === null ? "No master" : `Master: ${routers[sites[master]][called]}`;
  return [table && `Table: ${use}`, sites.length && whose].filter(Boolean);
}

export function showRouter({ router, routers, content }, setting, chooseContent) {
  const facts = switchFacts(setting, router.number, routers[router.number], "label");
  byId("switch").textContent = facts.join(" · ");
  byId("switch").hidden = !facts.length;
  const { up, used, size } = routers[router.number];
  byId("fill").textContent = up ? `${used} of ${plural(size, "chunk")}` : "is down";
  const chip = ([number, held, whole]) => {
    const button = html("button", { class: number === content.number ? "own" : "" }, String(number));
    if (held < whole) button.append(html("small", {}, `${held}/${whole}`));
    button.addEventListener("pointerdown", () => chooseContent(number));
    button.addEventListener("click", () => chooseContent(number));
    return button;
  };
  const more = router.contents - router.cache.length;
  refill(byId("cache"), [router.cache, content.number, more], () =>
    router.contents ? [...router.cache.map(chip), more ? `and ${more} more` : ""] : ["Its cache is empty."],
  );
  const some = router.flows.length < router.entries ? `${router.flows.length} of ` : "";
  byId("entries").textContent = `Match (${some}${router.entries} entries)`;
  const counted = router.flows.some((flow) => flow.packets !== null);
  byId("packets").hidden = !counted;
  const row = ({ priority, words, packets, own }) => {
    const cells = [priority, ...words, ...(counted ? [packets] : [])].map(String);
    return html("tr", { class: own ? "own" : "" }, ...cells.map((text) => html("td", { title: text }, text)));
  };
  refill(byId("flows"), router.flows, () => router.flows.map(row));
}

export function showController(controller, several) {
  const heard = controller?.heard;
  const favourites = heard?.favourites.map(([content, count]) => `${content} (${count}×)`).join(", ");
  byId("heard").textContent = !controller
    ? `${several ? "All are" : "It is"} down. Routers work from their last entries.`
    : !heard
      ? `${several ? "They have" : "It has"} heard no report yet.`
      : `Heard at ${clock(heard.time)} of ${plural(heard.requests, "request")} at ${plural(heard.routers, "router")}` +
        (favourites ? `, most for contents ${favourites}.` : ".");
  const decided = controller?.decided ?? [];
  refill(byId("decided"), decided, () =>
    decided.map(([time, text]) => html("li", {}, html("time", {}, clock(Math.max(time, 0))), text)),
  );
}
