// The indices at the current point: exact values as bars, and estimates as markers with their intervals.

import { CHARACTER_WIDTH, INDEX_NAMES, clamp, fitted, fixed, line, marker, picture } from "./drawing.js";
import { scale, svg, text, ticks } from "./drawing.js";

const BARS_TOP = 6;
const BARS_BOTTOM = 38;
const ROOM_FOR_VALUES = 42;
const USUAL_BARS_HEIGHT = 200;

function barThickness({ players, indices, estimators }) {
  const roomy = clamp(USUAL_BARS_HEIGHT / players.length / (indices.length + 0.6), 11, 34);
  return Math.max(roomy, 8 * estimators.length);
}

// A bare 0 stands only for an exact zero.
function shareLabel(share) {
  if (share === 0) return "0";
  return share > 0 && share < 0.005 ? "<.01" : fixed(share, 2);
}

export function barsHeight(scene) {
  return BARS_TOP + scene.players.length * barThickness(scene) * (scene.indices.length + 0.6) + BARS_BOTTOM;
}

export function drawBars(scene, width) {
  const { names, players, indices, top } = scene;
  const height = barsHeight(scene);
  const thickness = barThickness(scene);
  const rowHeight = thickness * (indices.length + 0.6);
  const longestName = Math.max(...players.map((player) => names[player].length));
  const left = Math.min(CHARACTER_WIDTH * longestName, 0.35 * width) + 12;
  const x = scale([0, top], [left, width - ROOM_FOR_VALUES]);
  const clipped = (value) => clamp(x(value), left - 8, width - ROOM_FOR_VALUES + 6);
  const bottom = height - BARS_BOTTOM;

  const chart = picture(width, height, "Bars of the indices. The table below has their values.");
  chart.classList.add("pme-bars");
  for (const tick of ticks(0, top, width < 360 ? 4 : 5)) {
    chart.append(line(x(tick), BARS_TOP, x(tick), bottom), text(x(tick), bottom + 11, String(tick)));
  }
  chart.append(text(x(top / 2), height - 9, "Share of variance"));

  players.forEach((player, row) => {
    const rowTop = BARS_TOP + row * rowHeight;
    chart.append(text(left - 9, rowTop + rowHeight / 2, fitted(names[player], left - 12), "end", "pme-name"));
    indices.forEach((index, place) => {
      const y = rowTop + (0.3 + place) * thickness;
      const value = scene.bars?.[index]?.[player];
      let end = clipped(value ?? 0);
      if (value !== undefined) {
        const size = { width: Math.max(end - left, 0), height: thickness - 1 };
        chart.append(svg("rect", { x: left, y, ...size, class: `pme-bar pme-${index}` }));
      }
      scene.estimators.forEach(({ estimate }, number) => {
        const own = estimate?.indices[index];
        if (!own) return;
        const middle = y + ((number + 0.5) * (thickness - 1)) / scene.estimators.length;
        const [low, high] = [clipped(own.low[player]), clipped(own.high[player])];
        const place = clipped(own.value[player]);
        if (place !== x(own.value[player])) {
          // It is off the axis.
          chart.append(text(place < left ? place : width - 4, middle, place < left ? "‹" : "›"));
          return;
        }
        chart.append(line(low, middle, high, middle, "pme-interval"), marker(number, place, middle));
        if (low < end + ROOM_FOR_VALUES) end = Math.max(end, high + 3); // the label would lie on it
      });
      if (value !== undefined) chart.append(text(end + 4, y + thickness / 2, shareLabel(value), "start", "pme-value"));
    });
  });
  chart.describe = (_, y) => describeInput(scene, players[Math.floor((y - BARS_TOP) / rowHeight)]);
  return chart;
}

function describeInput({ names, indices, exact, estimators }, player) {
  if (player === undefined) return null;
  const lines = [];
  for (const index of indices) {
    if (exact) lines.push(`${INDEX_NAMES[index]}: ${fixed(exact[index][player])}`);
    for (const { label, estimate } of estimators) {
      const own = estimate?.indices[index];
      if (!own) continue;
      const [value, low, high] = [own.value, own.low, own.high].map((values) => fixed(values[player]));
      lines.push(`${INDEX_NAMES[index]} by ${label}: ${value}${low === high ? "" : ` (${low} to ${high})`}`);
    }
  }
  return lines.length ? [names[player], ...lines] : null;
}
