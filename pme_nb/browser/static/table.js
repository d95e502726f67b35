// The numbers at the current point, and the legend of the pictures.

import { INDEX_NAMES, fixed, html, markerIcon } from "./drawing.js";
import { absoluteErrors } from "./errors.js";

const NO_NUMBER = "–";

// An estimate with the longer side of its interval, if it has one.
function estimateCell(own, player) {
  if (!own) return NO_NUMBER;
  const [value, low, high] = [own.value[player], own.low[player], own.high[player]];
  return low < high ? `${fixed(value)} ± ${fixed(Math.max(high - value, value - low))}` : fixed(value);
}

// A pending estimate already has its columns, so that the page does not jump.
export function numbersTable({ names, indices, hasExact, exact, estimators }) {
  const columns = [{ heading: ["Input"], cell: (player) => names[player] }];
  for (const index of indices) {
    if (hasExact) {
      const cell = (player) => (exact ? fixed(exact[index][player]) : NO_NUMBER);
      columns.push({ heading: [INDEX_NAMES[index]], cell });
    }
    estimators.forEach(({ label, estimate }, number) => {
      const heading = [hasExact ? "" : `${INDEX_NAMES[index]} `, markerIcon(number), ` ${label}`];
      columns.push({ heading, kind: "pme-estimate", cell: (player) => estimateCell(estimate?.indices[index], player) });
    });
  }
  const header = columns.map(({ heading, kind = "" }) => html("th", { scope: "col", class: kind }, ...heading));
  const rows = names.map((_, player) =>
    html("tr", {}, ...columns.map(({ cell, kind = "" }) => html("td", { class: kind }, cell(player)))),
  );
  rows.forEach((row, player) => (row.firstChild.title = names[player])); // a long name is cut short
  return html("table", {}, html("thead", {}, html("tr", {}, ...header)), html("tbody", {}, ...rows));
}

export function indexLegend({ indices }) {
  return indices.map((index) => html("span", {}, html("i", { class: `pme-swatch pme-${index}` }), INDEX_NAMES[index]));
}

function estimateSummary({ runs, indices }, exact) {
  const parts = [`${runs.toLocaleString("en")} runs`];
  if (exact) parts.push(`largest error ${fixed(Math.max(...absoluteErrors(indices, exact)))}`);
  return parts.join(", ");
}

export function estimatorLegend({ estimators, exact, waiting }) {
  return estimators.map(({ label, estimate, status = waiting }, number) => {
    return html("div", {}, markerIcon(number), ` ${label}: ${estimate ? estimateSummary(estimate, exact) : status}`);
  });
}
