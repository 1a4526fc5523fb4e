"use strict";
// Draws one point: what was counted or heard at each level. needle.js draws a needle.
const WORDS = stored("words");
const BOX = { left: 46, right: 352, top: 8, bottom: 184 };

function ticks(values, leastSpan) {
  const low = Math.min(...values), span = Math.max(Math.max(...values) - low, leastSpan);
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const step = power * [1, 2, 5, 10].find((base) => span / (base * power) <= 6);
  const first = Math.floor(low / step), last = Math.ceil((low + span) / step);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

function axes(parent, xTicks, yTicks, xLabel, yLabel, yText = number) {
  const svg = add(parent, "svg", { viewBox: "0 0 360 220", role: "img", "aria-label": yLabel });
  const scale = (t, from, to) => (v) => from + ((v - t[0]) / (t.at(-1) - t[0])) * (to - from);
  const x = scale(xTicks, BOX.left, BOX.right), y = scale(yTicks, BOX.bottom, BOX.top);
  for (const tick of xTicks) {
    add(svg, "path", { class: "grid", d: `M${x(tick)} ${BOX.top}V${BOX.bottom}` });
    add(svg, "text", { x: x(tick), y: BOX.bottom + 13 }, number(tick));
  }
  for (const tick of yTicks) {
    add(svg, "path", { class: "grid", d: `M${BOX.left} ${y(tick)}H${BOX.right}` });
    add(svg, "text", { class: "end", x: BOX.left - 4, y: y(tick) + 3 }, yText(tick));
  }
  add(svg, "path", { class: "frame", d: `M${BOX.left} ${BOX.top}V${BOX.bottom}H${BOX.right}` });
  add(svg, "text", { x: (BOX.left + BOX.right) / 2, y: 214 }, xLabel);
  add(svg, "text", { transform: `translate(10 ${BOX.bottom / 2})rotate(-90)` }, yLabel);
  return { svg, x, y };
}

// With `decades`, a value is a logarithm, and the lowest of them stands for zero.
function drawMarks(parent, { marks, limit, decades, axis, across, key }) {
  const yTicks = decades ?? ticks([0, limit ?? 100, ...marks.map((mark) => mark[1])], 1);
  const yText = decades && ((tick) => (tick === decades[0] ? "0" : number(10 ** tick)));
  const xTicks = ticks(marks.flatMap(([at]) => [at - 1, at + 1]), 6);
  const { svg, x, y } = axes(parent, xTicks, yTicks, across, axis, yText ?? number);
  if (limit !== null) {
    const points = `${BOX.left},${y(limit)} ${BOX.right},${y(limit)}`;
    add(add(svg, "g", { class: "limit icao" }), "polyline", { points });
    add(svg, "text", { class: "start", x: BOX.left + 4, y: y(limit) - 4 }, WORDS.limit);
  }
  for (const [at, value, tripped, whole] of marks) {
    const kind = tripped ? "dwell tripped" : "dwell";
    add(svg, "circle", { class: kind, cx: x(at), cy: y(value), r: whole ? 3.6 : 1.8 });
  }
  add(parent, "figcaption", {}, key);
}

function drawTallies(parent, tallies) {
  const plots = add(parent, "div", { class: "plots tallies" });
  if (tallies.marks.length) drawMarks(add(plots, "figure"), tallies);
  const side = add(plots, "div"), scroll = add(side, "div", { class: "scroll", tabindex: 0 });
  const table = add(scroll, "table", { class: "listing" });
  const head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const text of tallies.head) add(head, "th", {}, text);
  for (const row of tallies.rows) {
    const line = add(body, "tr");
    for (const text of row.split("|")) add(line, "td", {}, text);
  }
  add(side, "p", { class: "note" }, tallies.note);
  requestAnimationFrame(() => (scroll.scrollTop = scroll.scrollHeight));
}

function drawPoint(parent, data, id) {
  const point = data.points[id];
  parent.replaceChildren();
  add(parent, "h3", {}, point.title);
  add(parent, "p", { class: "note" }, point.result);
  if (point.dwells.length) drawDwells(add(parent, "div"), data, id);
  if (point.tallies) drawTallies(parent, point.tallies);
  if (!point.dwells.length && !point.tallies) add(parent, "p", {}, WORDS.no_dwells);
}

// `dataFor` gives, or promises, a document that holds the point.
function openPointsWith(dataFor) {
  const dialog = document.getElementById("point-dialog");
  async function open(event) {
    const id = event.target.closest?.("[data-point]")?.dataset.point;
    if (!id) return;
    event.preventDefault();
    drawPoint(dialog.querySelector("div"), await dataFor(id), id);
    dialog.showModal();
  }
  document.addEventListener("click", open);
  document.addEventListener("keydown", (event) => event.key === "Enter" && open(event));
}
