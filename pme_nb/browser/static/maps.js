// One input's Shapley effect and PME over two parameters.

import { INDEX_NAMES, fitted, fixed, html, picture, scale, short } from "./drawing.js";
import { svg, text, ticks, upright } from "./drawing.js";

// A share is shown by the opacity of its index's colour, which suits a light and a dark page alike.
const MAP_COLOURS = { shapley: [20, 130, 200], pme: [225, 105, 10] };
const INVALID_COLOUR = [128, 128, 128, 110];

const MAP_HEIGHT = 270;
const MAP_EDGES = { left: 50, top: 22, bottom: 74, gap: 18 };

// `shares` has rows of equal length, from the bottom up. A missing share is outside the valid range.
function shadedArea(shares, columns, colour, largest, box) {
  const rows = shares.length / columns;
  const image = new ImageData(columns, rows);
  shares.forEach((share, i) => {
    const pixel = (rows - 1 - Math.floor(i / columns)) * columns + (i % columns);
    image.data.set(share === undefined ? INVALID_COLOUR : [...colour, (255 * share) / largest], 4 * pixel);
  });
  const canvas = html("canvas", { width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  for (const [name, pixels] of Object.entries(box)) canvas.style[name] = `${pixels}px`;
  return canvas;
}

// `over` has the two `sliders`, their values `at`, the values `xs` and `ys`, and the `outcomes` row by row.
export function drawMaps(scene, over, player, width) {
  const { sliders, at, xs, ys, outcomes } = over;
  const sharesOf = (index) => outcomes.map(({ indices }) => indices?.[index][player]);
  const largest = Math.max(...Object.keys(MAP_COLOURS).flatMap(sharesOf).filter(Number.isFinite), 0.01);
  const side = (width - MAP_EDGES.left) / 2 - MAP_EDGES.gap;
  const bottom = MAP_HEIGHT - MAP_EDGES.bottom;
  const y = scale([sliders[1].min, sliders[1].max], [bottom, MAP_EDGES.top]);

  const chart = picture(width, MAP_HEIGHT, `Heat maps over ${sliders[0].label} and ${sliders[1].label}`);
  const holder = html("div", { class: "pme-maps" });
  for (const tick of ticks(sliders[1].min, sliders[1].max, 4)) {
    chart.append(text(MAP_EDGES.left - 5, y(tick), short(tick), "end"));
  }
  chart.append(upright(8, (MAP_EDGES.top + bottom) / 2, fitted(sliders[1].label, bottom)));

  const scales = Object.entries(MAP_COLOURS).map(([index, colour], number) => {
    const left = MAP_EDGES.left + number * (side + MAP_EDGES.gap);
    const x = scale([sliders[0].min, sliders[0].max], [left, left + side]);
    const box = { left, top: MAP_EDGES.top, width: side, height: bottom - MAP_EDGES.top };
    const key = { left, top: bottom + 42, width: side, height: 8 };
    const ramp = Array.from({ length: 32 }, (_, i) => i / 31);
    holder.append(shadedArea(sharesOf(index), xs.length, colour, largest, box), shadedArea(ramp, 32, colour, 1, key));

    const title = fitted(`${INDEX_NAMES[index]} of ${scene.names[player]}`, side);
    chart.append(text(left + side / 2, 10, title, "middle", "pme-name"));
    for (const { top, height } of [box, key]) {
      chart.append(svg("rect", { x: left, y: top, width: side, height, class: "pme-grid" }));
    }
    for (const tick of ticks(sliders[0].min, sliders[0].max, 4)) chart.append(text(x(tick), bottom + 11, short(tick)));
    chart.append(text(left + side / 2, bottom + 28, fitted(sliders[0].label, side)));
    chart.append(text(left, key.top + 19, "0", "start"), text(left + side, key.top + 19, fixed(largest, 2), "end"));
    chart.append(svg("circle", { cx: x(at[0]), cy: y(at[1]), r: 5, class: "pme-dot" }));
    return x;
  });

  chart.describe = (pixelX, pixelY) => {
    const x = scales[pixelX < MAP_EDGES.left + side + MAP_EDGES.gap / 2 ? 0 : 1];
    const [column, row] = [x.invert(pixelX), y.invert(pixelY)].map((value, axis) => {
      const { min, max } = sliders[axis];
      return Math.floor(((value - min) / (max - min)) * [xs, ys][axis].length);
    });
    if (xs[column] === undefined || ys[row] === undefined) return null;
    const place = `${sliders[0].label} = ${short(xs[column])}, ${sliders[1].label} = ${short(ys[row])}`;
    const { indices } = outcomes[row * xs.length + column];
    if (!indices) return [place, "No indices here"];
    return [place, ...scene.indices.map((index) => `${INDEX_NAMES[index]}: ${fixed(indices[index][player])}`)];
  };
  holder.append(chart);
  return holder;
}
