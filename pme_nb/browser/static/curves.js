// The indices along one parameter, in a panel for each input.

import { INDEX_NAMES, clamp, fitted, fixed, line, picture, scale, short } from "./drawing.js";
import { svg, text, ticks } from "./drawing.js";

const LEAST_PANEL_WIDTH = 96;
const LEAST_PANEL_HEIGHT = 92;
const PANEL_GAP = 16;
const PANEL_TITLE = 22;
const CURVES_LEFT = 36;
const CURVES_BOTTOM = 38;

function curvePath(xs, outcomes, toPoint) {
  let path = "";
  outcomes.forEach(({ indices }, i) => {
    if (indices) path += `${outcomes[i - 1]?.indices ? "L" : "M"}${toPoint(xs[i], indices)}`;
  });
  return path;
}

// `along` has the slider, its current value `at`, the values `xs` and their `outcomes`.
export function drawCurves(scene, along, width, leastHeight) {
  const { slider, at, xs, outcomes } = along;
  const players = scene.curvePlayers;
  const mostColumns = Math.max(Math.floor((width - CURVES_LEFT) / (LEAST_PANEL_WIDTH + PANEL_GAP)), 1);
  const rows = Math.ceil(players.length / mostColumns);
  const columns = Math.ceil(players.length / rows);
  const height = Math.max(leastHeight, rows * LEAST_PANEL_HEIGHT + CURVES_BOTTOM);
  const cell = { width: (width - CURVES_LEFT) / columns, height: (height - CURVES_BOTTOM) / rows };

  const chart = picture(width, height, `Curves of the indices along ${slider.label}`);
  const panels = players.map((player, number) => {
    const left = CURVES_LEFT + (number % columns) * cell.width;
    const right = left + cell.width - PANEL_GAP;
    const top = Math.floor(number / columns) * cell.height;
    const x = scale([slider.min, slider.max], [left, right]);
    const y = scale([0, scene.top], [top + cell.height - (rows > 1 ? 10 : 0), top + PANEL_TITLE]);
    const clipped = (value) => Math.max(y(value), top + PANEL_TITLE - 6).toFixed(1);

    chart.append(text((left + right) / 2, top + 10, fitted(scene.names[player], right - left), "middle", "pme-name"));
    for (const tick of ticks(0, scene.top, cell.height > 150 ? 5 : 3)) {
      chart.append(line(left, y(tick), right, y(tick)));
      if (number % columns === 0) chart.append(text(left - 6, y(tick), String(tick), "end"));
    }
    if (number + columns >= players.length) {
      for (const tick of ticks(slider.min, slider.max, right - left > 150 ? 4 : 3)) {
        const anchor = x(tick) < left + 4 ? "start" : x(tick) > right - 4 ? "end" : "middle";
        chart.append(line(x(tick), y(0), x(tick), y(0) + 4), text(x(tick), y(0) + 14, short(tick), anchor));
      }
      chart.append(text((left + right) / 2, y(0) + 31, fitted(slider.label, right - left)));
    }
    chart.append(line(x(at), y(0), x(at), y(scene.top), "pme-cursor"));
    for (const index of scene.indices) {
      const d = curvePath(xs, outcomes, (value, own) => `${x(value).toFixed(1)},${clipped(own[index][player])}`);
      chart.append(svg("path", { d, class: `pme-curve pme-${index}` }));
    }
    for (const index of scene.exact ? scene.indices : []) {
      const r = index === "shapley" ? 5.5 : 3.5; // so that both show where they coincide
      const cy = clipped(scene.exact[index][player]);
      chart.append(svg("circle", { cx: x(at), cy, r, class: `pme-dot pme-${index}` }));
    }
    return { player, x };
  });

  chart.describe = (x, y) => {
    const column = clamp(Math.floor((x - CURVES_LEFT + PANEL_GAP / 2) / cell.width), 0, columns - 1);
    const panel = panels[Math.floor(y / cell.height) * columns + column];
    if (!panel) return null;
    const place = (panel.x.invert(x) - slider.min) / (slider.max - slider.min);
    const nearest = clamp(Math.round(place * (xs.length - 1)), 0, xs.length - 1);
    const { indices } = outcomes[nearest];
    if (!indices) return null;
    const values = scene.indices.map((index) => `${INDEX_NAMES[index]}: ${fixed(indices[index][panel.player])}`);
    return [`${scene.names[panel.player]} at ${slider.label} = ${short(xs[nearest])}`, ...values];
  };
  return chart;
}
