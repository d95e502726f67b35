// What there is to draw, for the current state of the widget.

import { clamp, inside, short, ticks } from "./drawing.js";
import { FOR_NUMBERS, FOR_PICTURES } from "./program.js";

// The operations that a curve or a map may take, and the least and most points along its axis. A map is drawn anew
// only while a third slider moves, so it may take longer.
const CURVE_POINTS = { operations: 120_000, least: 16, most: 120 };
const MAP_POINTS = { operations: 400_000, least: 12, most: 48 };
const REACH_POINTS = { operations: 40_000, least: 5, most: 21 };

// With more inputs, those with the largest Shapley effects are drawn. The table has all.
const MOST_BARS = 30;
const MOST_CURVES = 16;

// An axis is kept while the data fill this share of it, and until they overshoot it by the second factor.
const LEAST_FILL = 0.7;
const MOST_OVERSHOOT = 1.05;

// An index jumps if it changes by the second figure when a slider moves by the first share of its length.
const NUDGE = 1e-9;
const LEAST_JUMP = 1e-3;

function pointCount({ operations, least, most }, cost, dimensions = 1) {
  return clamp(2 * Math.floor((operations / cost) ** (1 / dimensions) / 2), least, most);
}

export function pointOf(model) {
  const point = model.get("point");
  return model.get("sliders").map((_, position) => point[position]);
}

function messageFor(outcome, model) {
  if (outcome.refusal) return outcome.refusal;
  if (outcome.constant) return "The output is constant at this point, so there is no variance to share.";
  if (outcome.invalid) {
    const point = pointOf(model);
    const place = model.get("sliders").map(({ label }, i) => `${label} = ${short(point[i])}`);
    return `${place.join(", ")} is outside the valid range. ${model.get("study").validity}`;
  }
  return "The browser cannot evaluate this point. It is degenerate, or its numbers are too extreme for floats.";
}

// Whether these PME, of the current point, differ from those right beside it.
function isJump(pme, model, source) {
  const point = pointOf(model);
  const beside = model.get("sliders").map(({ min, max }, i) => {
    const inwards = point[i] < (min + max) / 2 ? 1 : -1;
    return point.with(i, point[i] + inwards * NUDGE * (max - min));
  });
  const differs = ({ indices }) => indices?.pme.some((share, player) => Math.abs(share - pme[player]) > LEAST_JUMP);
  return source.inBrowser(beside, FOR_PICTURES).some(differs);
}

// The exact indices and the estimates at the current point. An estimate for any other point is left out.
export function valuesOf(model, source) {
  const { names, hasExact } = model.get("study");
  const { output, sobol } = model.get("view");
  const point = pointOf(model);
  const stored = model.get("estimates");
  const isCurrent = String(stored.point) === String(point) && stored.output === output;
  const estimators = stored.estimators.map((own) => (isCurrent ? own : { label: own.label }));
  const indices = ["shapley", "pme", ...(sobol ? ["first_order", "total"] : [])];
  const waiting = model.send ? "estimating…" : "saved only for the sliders' starting values";
  const values = { names, indices, estimators, hasExact, waiting, exact: null, bars: null, message: "" };

  if (!hasExact) {
    const first = estimators.find(({ estimate }) => estimate)?.estimate.indices;
    if (first) values.bars = Object.fromEntries(Object.entries(first).map(([index, own]) => [index, own.value]));
    return values;
  }
  const { outcomes, pending } = source.get("point", [point], FOR_NUMBERS);
  let [outcome] = outcomes;
  if (outcome.constant && output > 0) {
    outcome = { indices: Object.fromEntries(indices.map((index) => [index, names.map(() => 0)])) };
  }
  values.bars = outcome.indices ?? null;
  if (pending) return { ...values, pending };
  if (outcome.indices) {
    return { ...values, exact: outcome.indices, isJump: isJump(outcome.indices.pme, model, source) };
  }
  return { ...values, message: messageFor(outcome, model), waiting: "no estimate here" };
}

export function curvesOf(model, source) {
  const { x } = model.get("view");
  const point = pointOf(model);
  const slider = model.get("sliders")[x];
  const xs = inside(slider, pointCount(CURVE_POINTS, source.cost));
  const points = xs.map((value) => point.with(x, value));
  return { slider, at: point[x], xs, ...source.get("curves", points, FOR_PICTURES) };
}

export function mapsOf(model, source) {
  const { x, y } = model.get("view");
  const point = pointOf(model);
  const sliders = [x, y].map((position) => model.get("sliders")[position]);
  const [xs, ys] = sliders.map((slider) => inside(slider, pointCount(MAP_POINTS, source.cost, 2)));
  const points = ys.flatMap((down) => xs.map((across) => point.with(x, across).with(y, down)));
  return { sliders, at: [point[x], point[y]], xs, ys, ...source.get("maps", points, FOR_PICTURES) };
}

// The outcomes that moving any one slider would reach.
export function outcomesInReach(model, source) {
  const point = pointOf(model);
  const count = pointCount(REACH_POINTS, source.cost);
  const lines = model.get("sliders").map((slider, i) => inside(slider, count).map((value) => point.with(i, value)));
  return source.inBrowser(lines.flat(), FOR_PICTURES);
}

// The end of the axis of shares, and the inputs that are drawn. Both stay as they were while a slider moves.
// `candidates` are all the values that the axis is to hold, each as a table of indices.
export function fittedFrame(previous, values, candidates, isMoving) {
  let largest = 0;
  for (const own of candidates) {
    for (const index of values.indices) largest = Math.max(largest, ...(own?.[index] ?? []));
  }
  const isTooShort = largest > (isMoving ? MOST_OVERSHOOT : 1) * (previous?.top ?? 0);
  const isTooLong = !isMoving && largest > 0 && largest < LEAST_FILL * previous?.top;
  let top = previous?.top ?? 1;
  if (isTooShort || isTooLong) {
    const [, step] = ticks(0, largest, 10);
    top = Number((step * Math.ceil(largest / step - 1e-9)).toPrecision(10));
  }
  if (isMoving && previous) return { ...previous, top };

  const shares = values.bars?.shapley ?? values.names.map(() => 0);
  const ranked = [...shares.keys()].sort((a, b) => shares[b] - shares[a]);
  const largestOf = (count) => ranked.slice(0, count).sort((a, b) => a - b);
  return { top, players: largestOf(MOST_BARS), curvePlayers: largestOf(MOST_CURVES) };
}
