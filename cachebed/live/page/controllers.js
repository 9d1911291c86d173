// The panel's list of controllers: each one's part, its queue, and the button that kills or restarts it.

import { byId, duration, html, plural } from "./dom.js";

const COLOURS = 8; // As many as style.css has.

/** Return the class that gives an element the colours of a controller's domain. */
export const colourOf = (site) => `domain-${site % COLOURS}`;
export const signOf = ({ up, leads }) => (!up ? "×" : leads ? "★" : "C");

const queueOf = ({ messages, ms }) => `${messages} queued${messages ? `, ${duration(ms)}` : ""}`;

export class Controllers {
  /** `send` posts a change. */
  constructor(setting, send) {
    this.setting = setting;
    const { sites, capacity, routers } = setting;
    this.rows = sites.map((at, site) => {
      const { name, label } = routers[at];
      const [sign, doing, button] = [html("i"), html("span"), html("button")];
      button.addEventListener("click", () =>
        send("event", { [this.controllers[site].up ? "controller_down" : "controller_up"]: name }),
      );
      const text = html("p", {}, html("b", { title: name }, label), doing);
      byId("sites").append(html("li", { class: colourOf(site), "data-site": site }, sign, text, button));
      return { name, sign, doing, button };
    });
    byId("several").hidden = byId("controller-key").hidden = !sites.length;
    byId("queue").hidden = !capacity;
    if (sites.length) byId("controller-title").textContent = "Controllers";
  }

  show({ controllers, routers }) {
    this.controllers = controllers;
    const { capacity } = this.setting;
    const [first] = controllers;
    const lone = !this.rows.length && first.queue;
    const rate = `${this.rows.length ? "each " : ""}${capacity} messages/s`;
    byId("queue").textContent = lone ? `${first.overloaded ? "overloaded: " : ""}${queueOf(first.queue)}` : rate;
    byId("queue").classList.toggle("bad", Boolean(lone) && first.overloaded);
    byId("leader-key").hidden = !this.rows.length || !controllers.some(({ leads }) => leads);
    this.rows.forEach(({ name, sign, doing, button }, site) => {
      const { up, leads, queue, overloaded } = controllers[site];
      const switches = routers.filter(({ master }) => master === site).length;
      const duties = () => plural(switches, "router") + (capacity ? ` · ${queueOf(queue)}` : "");
      doing.textContent = !up ? "is down" : !queue ? "is starting" : duties();
      doing.title = overloaded ? "It is overloaded: a message waits longer than a report period." : "";
      sign.title = leads ? "It leads, and plans for all." : "";
      doing.classList.toggle("bad", !up || overloaded);
      sign.textContent = signOf(controllers[site]);
      sign.classList.toggle("down", !up);
      const verb = up ? "Kill" : "Restart";
      if (button.textContent !== verb) button.textContent = verb;
      button.setAttribute("aria-label", `${verb} the controller at ${name}`);
    });
  }
}
