// What the pictures share. A user's text reaches the page only as text nodes and attributes, never as markup.

export const INDEX_NAMES = { shapley: "Shapley", pme: "PME", first_order: "First order", total: "Total" };

// Colour stands for the index, so estimators differ by their marker. Each is a path about the origin.
const MARKER_PATHS = [
  "M-3.5,0a3.5,3.5 0 1 0 7,0a3.5,3.5 0 1 0 -7,0",
  "M-3,-3h6v6h-6z",
  "M0,-4.2L4,3H-4z",
  "M0,-4.5L4.5,0L0,4.5L-4.5,0z",
  "M0,4.2L4,-3H-4z",
];

// Roughly the width of a character of a label, in pixels.
export const CHARACTER_WIDTH = 7;

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function picture(width, height, label) {
  return svg("svg", { width, height, role: "img", "aria-label": label });
}

export function text(x, y, content, anchor = "middle", kind = "pme-tick") {
  return svg("text", { x, y, "text-anchor": anchor, class: kind }, content);
}

export function upright(x, y, content) {
  const label = text(x, y, content);
  label.setAttribute("transform", `rotate(-90 ${x} ${y})`);
  return label;
}

export function line(x1, y1, x2, y2, kind = "pme-grid") {
  return svg("line", { x1, y1, x2, y2, class: kind });
}

export function marker(number, x, y) {
  const isFilled = Math.floor(number / MARKER_PATHS.length) % 2 === 1;
  const d = MARKER_PATHS[number % MARKER_PATHS.length];
  const kind = isFilled ? "pme-marker pme-filled" : "pme-marker";
  return svg("path", { d, transform: `translate(${x} ${y})`, class: kind });
}

export function markerIcon(number) {
  return svg("svg", { width: 12, height: 12, "aria-hidden": true }, marker(number, 6, 6));
}

// A linear map from values to pixels. Its `invert` goes back.
export function scale([low, high], [start, end]) {
  const toPixel = (value) => start + ((value - low) / (high - low)) * (end - start);
  toPixel.invert = (pixel) => low + ((pixel - start) / (end - start)) * (high - low);
  return toPixel;
}

// Round values between two ends, with about `most` gaps at most. There are at least two, or they would show no scale.
export function ticks(low, high, most) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = unit * [1, 2, 2.5, 5, 10].find((factor) => (high - low) / (unit * factor) <= most + 1e-9);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  if (count < 2) return ticks(low, high, most + 1);
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

export function short(number) {
  const rounded = Number(number.toPrecision(4));
  const isExtreme = rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6);
  return (isExtreme ? rounded.toExponential() : String(rounded)).replace("-", "−");
}

export function fixed(number, decimals = 4) {
  return number.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
}

// A long name loses its middle, since similar names differ at their ends.
export function fitted(name, pixels) {
  const room = Math.max(Math.floor(pixels / CHARACTER_WIDTH), 3);
  const letters = [...name];
  if (letters.length <= room) return name;
  return [...letters.slice(0, Math.floor(room / 2)), "…", ...letters.slice(-Math.floor((room - 1) / 2))].join("");
}

// Evenly spaced values that stop just short of a slider's ends, where the PME may jump.
export function inside({ min, max }, count) {
  const margin = 5e-4 * (max - min);
  return Array.from({ length: count }, (_, i) => min + margin + ((max - min - 2 * margin) * i) / (count - 1));
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

// Give `parent` these children. Those that it has are changed in place where they can be, since the browser lays out
// a few changed attributes much faster than new elements.
export function update(parent, children) {
  const present = [...parent.childNodes];
  children.forEach((child, i) => {
    const old = present[i];
    if (!old) parent.append(child);
    else if (old.nodeName !== child.nodeName || child.nodeName === "CANVAS") old.replaceWith(child);
    else if (child instanceof Element) updateElement(old, child);
    else if (old.data !== child.data) old.data = child.data;
  });
  for (const old of present.slice(children.length)) old.remove();
}

function updateElement(old, fresh) {
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const name of fresh.getAttributeNames()) {
    if (old.getAttribute(name) !== fresh.getAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
  }
  old.describe = fresh.describe;
  update(old, [...fresh.childNodes]);
}

// Over a picture in `holder`, show the lines that its own `describe(x, y)` gives for the pointer's place.
export function showOnHover(holder, tooltip) {
  const show = (event) => {
    const chart = event.target.closest("svg");
    const box = chart?.getBoundingClientRect();
    const lines = chart?.describe?.(event.clientX - box.left, event.clientY - box.top);
    tooltip.hidden = !lines;
    if (!lines) return;
    tooltip.textContent = lines.join("\n");
    const frame = tooltip.parentElement.getBoundingClientRect();
    const [x, y] = [event.clientX - frame.left, event.clientY - frame.top];
    tooltip.style.left = `${Math.max(x > frame.width / 2 ? x - tooltip.offsetWidth - 12 : x + 14, 0)}px`;
    tooltip.style.top = `${clamp(y + 12, 0, frame.height - tooltip.offsetHeight)}px`;
  };
  holder.addEventListener("pointermove", show);
  holder.addEventListener("pointerdown", show);
  holder.addEventListener("pointerleave", (event) => (tooltip.hidden = event.pointerType !== "touch"));
}
