// Each estimator's error against its runs, on logarithmic axes.

import { line, marker, picture, scale, short, svg, text, upright } from "./drawing.js";

const ERROR_EDGES = { left: 62, right: 26, top: 10, bottom: 38 };
const LEAST_ERROR = 1e-9; // an estimate can be exact, which has no logarithm

// The whole powers of ten about some numbers.
function decadesOf(numbers) {
  const low = Math.floor(Math.log10(Math.min(...numbers)));
  const high = Math.max(Math.ceil(Math.log10(Math.max(...numbers))), low + 1);
  return Array.from({ length: high - low + 1 }, (_, i) => low + i);
}

function runsLabel(decade) {
  return (10 ** decade).toLocaleString("en", { notation: "compact" });
}

// Those of an estimate's Shapley effects and PME, as far as it has them.
export function absoluteErrors(indices, exact) {
  const headline = ["shapley", "pme"].filter((index) => indices[index]);
  return headline.flatMap((index) => indices[index].value.map((value, i) => Math.abs(value - exact[index][i])));
}

// The mean runs and the root-mean-square error of some estimates at one budget.
function summaryOf(estimates, exact) {
  const errors = estimates.flatMap(({ indices }) => absoluteErrors(indices, exact));
  const runs = estimates.reduce((sum, own) => sum + (own.runs || own.budget), 0) / estimates.length;
  const error = Math.sqrt(errors.reduce((sum, own) => sum + own ** 2, 0) / errors.length);
  return { runs: Math.round(runs), error, shown: Math.max(error, LEAST_ERROR) };
}

export function drawErrors(scene, width, height) {
  const chart = picture(width, height, "The error of each estimator against its runs");
  const points = scene.estimators.flatMap(({ label, repeats = [] }, number) =>
    scene.exact ? repeats.map((estimates) => ({ label, number, ...summaryOf(estimates, scene.exact) })) : [],
  );
  if (!points.length) {
    chart.append(text(width / 2, height / 2, scene.estimators.length ? scene.waiting : "Choose an estimator."));
    return chart;
  }
  const across = decadesOf(points.map((point) => point.runs));
  const down = decadesOf(points.map((point) => point.shown));
  const [left, right] = [ERROR_EDGES.left, width - ERROR_EDGES.right];
  const [top, bottom] = [ERROR_EDGES.top, height - ERROR_EDGES.bottom];
  const x = scale([across[0], across.at(-1)], [left, right]);
  const y = scale([down[0], down.at(-1)], [bottom, top]);
  for (const decade of across) {
    chart.append(line(x(decade), top, x(decade), bottom), text(x(decade), bottom + 11, runsLabel(decade)));
  }
  for (const decade of down) {
    chart.append(line(left, y(decade), right, y(decade)), text(left - 6, y(decade), short(10 ** decade), "end"));
  }
  chart.append(text((left + right) / 2, height - 9, "Model runs"));
  chart.append(upright(9, (top + bottom) / 2, "Root-mean-square error"));

  for (const point of points) point.place = [x(Math.log10(point.runs)), y(Math.log10(point.shown))];
  scene.estimators.forEach((_, number) => {
    const places = points.filter((point) => point.number === number).map((point) => point.place);
    chart.append(svg("polyline", { points: places.join(" "), class: "pme-interval" }));
    chart.append(...places.map((place) => marker(number, ...place)));
  });
  chart.describe = (pixelX, pixelY) => {
    const distance = ({ place }) => Math.hypot(place[0] - pixelX, place[1] - pixelY);
    const { label, runs, error } = points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
    return [label, `${runs.toLocaleString("en")} runs: error ${error.toPrecision(2)}`];
  };
  return chart;
}
