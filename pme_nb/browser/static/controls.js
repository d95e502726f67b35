// The sliders, and the choices of what to show. They are plain form controls, so they work by keyboard.

import { html } from "./drawing.js";

// Without this on the focused element itself, JupyterLab takes Enter and the arrow keys for its own shortcuts.
export const OWN_KEYS = { "data-lm-suppress-shortcuts": true };

// One slider with a field for an exact value. It calls back with each value, and with whether the slider is held.
export function sliderRow({ name, label, min, max, step }, { onMove, onType, onHold }) {
  const range = html("input", { type: "range", min, max, step, "aria-label": name, ...OWN_KEYS });
  const field = html("input", { type: "number", step: "any", title: `The value of ${name}`, ...OWN_KEYS });
  range.addEventListener("input", () => onMove(Number(range.value)));
  range.addEventListener("pointerdown", () => onHold(true));
  for (const end of ["pointerup", "pointercancel", "blur"]) range.addEventListener(end, () => onHold(false));

  // The field has room for any value of the slider, so that it does not resize during a drag.
  const decimals = Math.max(-Math.floor(Math.log10(step)), 0);
  const usualLength = Math.max(...[min, max].map((end) => end.toFixed(Math.min(decimals, 20)).length));
  let shown;
  function show(value) {
    range.value = field.value = shown = value;
    field.style.width = `${Math.max(usualLength, field.value.length) + 3}ch`;
  }
  function commit() {
    const typed = field.valueAsNumber;
    show(shown);
    if (Number.isFinite(typed) && typed !== shown) onType(typed);
  }
  field.addEventListener("change", commit);
  field.addEventListener("keydown", (event) => event.key === "Enter" && commit()); // in JupyterLab, Enter is no change
  return {
    element: html("div", { class: "pme-slider" }, html("span", { title: name }, label), range, field),
    show: (value) => value === shown || show(value),
  };
}

// `options` are pairs of a value and its text. `show` sets the value, and whether the menu is there at all.
function menu(label, options, onChoice) {
  const select = html("select", { "aria-label": label, ...OWN_KEYS });
  select.append(...options.map(([, name]) => html("option", {}, name)));
  select.addEventListener("change", () => onChoice(options[select.selectedIndex][0]));
  const element = html("label", {}, `${label} `, select);
  return {
    element,
    show(value, isNeeded) {
      select.selectedIndex = options.findIndex(([own]) => own === value);
      element.hidden = !isNeeded || options.length < 2;
    },
  };
}

function checkbox(label, onChoice) {
  const box = html("input", { type: "checkbox", ...OWN_KEYS });
  box.addEventListener("change", () => onChoice(box.checked));
  return { element: html("label", {}, box, ` ${label}`), show: (value) => (box.checked = value) };
}

// The choices of the view. `change` gets the entries of the view that the user has changed.
export function viewChoices({ names, sliders, outputs, hasExact, canEstimate }, change) {
  const numbered = (labels) => labels.map((label, position) => [position, label]);
  const parameters = numbered(sliders.map((slider) => slider.label));
  const panels = [sliders.length ? ["curves", "curves"] : ["none", "bars alone"]];
  if (sliders.length > 1) panels.push(["maps", "heat maps"]);
  if (canEstimate) panels.push(["errors", "error against runs"]);

  let current;
  // Choosing the parameter of the other axis swaps the two.
  const setAxis = (own, other) => (value) =>
    change(value === current[other] ? { [own]: value, [other]: current[own] } : { [own]: value });
  const controls = {
    output: menu("Output", numbered(outputs), (output) => change({ output })),
    panel: menu("Show", panels, (panel) => change({ panel })),
    x: menu("along", parameters, setAxis("x", "y")),
    y: menu("and", parameters, setAxis("y", "x")),
    input: menu("of", numbered(names), (input) => change({ input })),
    sobol: checkbox("First-order and total indices", (sobol) => change({ sobol })),
  };
  return {
    elements: Object.values(controls).map((control) => control.element),
    show(view) {
      if (view === current) return;
      current = view;
      const isMap = view.panel === "maps";
      const needed = { output: true, panel: hasExact, x: isMap || view.panel === "curves", y: isMap, input: isMap };
      for (const [key, control] of Object.entries(controls)) control.show(view[key], needed[key]);
    },
  };
}
