// The explorer's view. `model` is an anywidget model, or a stand-in without a kernel.
// `widgets/view.py` lists its state.

import { barsHeight, drawBars } from "./bars.js";
import { OWN_KEYS, sliderRow, viewChoices } from "./controls.js";
import { drawCurves } from "./curves.js";
import { clamp, html, short, showOnHover, update } from "./drawing.js";
import { drawErrors } from "./errors.js";
import { drawMaps } from "./maps.js";
import { curvesOf, fittedFrame, mapsOf, outcomesInReach, pointOf, valuesOf } from "./scene.js";
import { Source } from "./source.js";
import { estimatorLegend, indexLegend, numbersTable } from "./table.js";

const LEAST_WIDTH_FOR_TWO = 620; // pixels; in a narrower view, the pictures are stacked
const SHARE_FOR_BARS = 0.42;
const USUAL_WIDTH = 800; // until the view is on the page

// The axes are fitted again once the sliders have rested for this long.
const REST_MILLISECONDS = 700;

const ABOUT_A_JUMP = "The PME jump at this point, as they can where inputs determine each other or a term vanishes.";

class View {
  #model;
  #source;
  #parts = {};
  #sliders = [];
  #choices;
  #width = USUAL_WIDTH;
  #frame = null;
  #remark = null;
  #isHeld = false;
  #restTimer = null;

  constructor(model) {
    this.#model = model;
    this.#source = new Source(model, () => this.draw());
    const parts = this.#parts;
    for (const name of ["sliders", "choices", "legend", "picture", "estimators"]) {
      parts[name] = html("div", { class: `pme-${name}` });
    }
    parts.numbers = html("div", { class: "pme-numbers", tabindex: 0, ...OWN_KEYS }); // the keyboard can scroll it
    parts.notice = html("div", { class: "pme-notice", role: "status" });
    parts.tooltip = html("div", { class: "pme-tooltip", role: "tooltip", hidden: "" });
    showOnHover(parts.picture, parts.tooltip);
    const stage = html("div", { class: "pme-stage" }, parts.picture, parts.notice, parts.tooltip);
    const attributes = { class: "pme-view tex2jax_ignore mathjax_ignore" }; // which keeps MathJax off users' names
    const { sliders, legend, estimators, choices, numbers } = parts;
    this.element = html("div", attributes, sliders, legend, stage, estimators, choices, numbers);
    this.rebuild();
  }

  rebuild() {
    const model = this.#model;
    const sliders = model.get("sliders");
    this.#sliders = sliders.map((slider, position) =>
      sliderRow(slider, {
        onMove: (value) => this.#move(position, value),
        onType: (value) => this.#type(position, value),
        onHold: (isHeld) => this.#hold(isHeld),
      }),
    );
    this.#parts.sliders.replaceChildren(...this.#sliders.map((slider) => slider.element));
    const study = { ...model.get("study"), sliders, canEstimate: Boolean(model.send) };
    this.#choices = viewChoices(study, (changes) => this.#set("view", { ...model.get("view"), ...changes }));
    this.#parts.choices.replaceChildren(...this.#choices.elements);
    this.draw();
  }

  resize(width) {
    if (width === 0 || width === this.#width) return;
    this.#width = width;
    this.draw();
  }

  receive(answer) {
    this.#source.receive(answer);
  }

  #set(name, value) {
    this.#model.set(name, value); // which calls back to draw, without waiting for the kernel
    this.#model.save_changes();
  }

  // A value past an end of the slider widens the slider, as far as the parameter is valid.
  #type(position, typed) {
    const sliders = this.#model.get("sliders");
    const { label, min, max, step, lowest, highest } = sliders[position];
    const value = clamp(typed, Math.min(lowest ?? -Infinity, min), Math.max(highest ?? Infinity, max));
    if (value < min || value > max) {
      const steps = Math.ceil(Math.max(min - value, 0) / step); // whole ones, so that the slider keeps its values
      const start = Number((min - step * steps).toPrecision(12));
      const wider = { ...sliders[position], min: start, max: Math.max(max, value) };
      // The field that is calling must not be replaced before its event has ended.
      setTimeout(() => {
        this.#set("sliders", sliders.with(position, wider));
        this.#type(position, typed);
      });
      return;
    }
    this.#move(position, value);
    if (value !== typed) {
      const remark = `${label} = ${short(typed)} is outside the valid range, so it is set to ${short(value)}.`;
      this.#remark = { text: remark, point: String(pointOf(this.#model)) };
      this.draw();
    }
  }

  #move(position, value) {
    clearTimeout(this.#restTimer);
    this.#restTimer = setTimeout(() => this.#rest(), REST_MILLISECONDS);
    this.#set("point", pointOf(this.#model).with(position, value));
  }

  #rest() {
    clearTimeout(this.#restTimer);
    this.#restTimer = null;
    if (!this.#isHeld) this.draw();
  }

  #hold(isHeld) {
    if (isHeld === this.#isHeld) return;
    if (isHeld && this.#restTimer !== null) this.#rest(); // fit the axes now, and not in the middle of this drag
    this.#isHeld = isHeld;
    if (!isHeld && this.#restTimer === null) this.draw();
  }

  draw() {
    const [model, source, parts] = [this.#model, this.#source, this.#parts];
    const view = model.get("view");
    pointOf(model).forEach((value, position) => this.#sliders[position]?.show(value));
    this.#choices.show(view);

    const values = valuesOf(model, source);
    const beside = { curves: curvesOf, maps: mapsOf }[view.panel]?.(model, source);
    const isMoving = this.#isHeld || this.#restTimer !== null;
    const outcomes = view.panel === "curves" ? [...beside.outcomes] : [];
    if (values.hasExact && !isMoving) outcomes.push(...outcomesInReach(model, source));
    const candidates = [values.bars, ...outcomes.map((outcome) => outcome.indices)];
    this.#frame = fittedFrame(this.#frame, values, candidates, isMoving);

    const scene = { ...values, ...this.#frame };
    const isSplit = view.panel !== "none" && this.#width >= LEAST_WIDTH_FOR_TWO;
    const barsWidth = isSplit ? Math.floor(SHARE_FOR_BARS * this.#width) : this.#width;
    const pictures = [drawBars(scene, barsWidth)];
    const width = isSplit ? this.#width - barsWidth : this.#width;
    const height = isSplit ? barsHeight(scene) : 200;
    if (view.panel === "curves") pictures.push(drawCurves(scene, beside, width, height));
    if (view.panel === "maps") pictures.push(drawMaps(scene, beside, view.input, width));
    if (view.panel === "errors") pictures.push(drawErrors(scene, width, Math.min(Math.max(height, 240), 340)));
    pictures[0].classList.toggle("pme-stale", Boolean(values.pending));
    pictures[0].classList.toggle("pme-estimated", !values.hasExact);
    pictures[1]?.classList.toggle("pme-stale", Boolean(beside?.pending));

    const legend = indexLegend(scene);
    const left = values.names.length - scene.players.length;
    if (left) legend.push(html("span", { class: "pme-quiet" }, `${left} weaker inputs are only in the table`));
    if (values.pending) legend.push(html("span", { class: "pme-quiet" }, "Asking the kernel…"));
    if (values.isJump) legend.push(html("span", { class: "pme-remark" }, ABOUT_A_JUMP));
    if (this.#remark?.point !== String(pointOf(model))) this.#remark = null;
    if (this.#remark) legend.push(html("span", { class: "pme-remark" }, this.#remark.text));
    update(parts.legend, legend);
    update(parts.picture, pictures);
    if (!parts.tooltip.hidden) parts.tooltip.hidden = true;
    if (parts.notice.textContent !== values.message) parts.notice.textContent = values.message;
    update(parts.estimators, estimatorLegend(scene));
    update(parts.numbers, [numbersTable(scene)]);
  }
}

export function render({ model, el }) {
  const view = new View(model);
  el.replaceChildren(view.element);
  for (const name of ["point", "view", "estimates"]) model.on(`change:${name}`, () => view.draw());
  for (const name of ["sliders", "study"]) model.on(`change:${name}`, () => view.rebuild());
  model.on("msg:custom", (answer) => view.receive(answer));
  const observer = new ResizeObserver(([entry]) => view.resize(Math.floor(entry.contentRect.width)));
  observer.observe(view.element);
  return () => observer.disconnect();
}

export function renderAlone(state, el) {
  const listeners = {};
  const model = {
    get: (name) => state[name],
    set(name, value) {
      state[name] = value;
      listeners[`change:${name}`]();
    },
    on: (event, listener) => (listeners[event] = listener),
    save_changes() {},
  };
  render({ model, el });
}
