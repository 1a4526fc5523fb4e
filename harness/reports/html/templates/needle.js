"use strict";
// Draws a needle's statistic against level, and the samples of the chosen dwell.
const INTERVAL_S = 0.05;

function unpackSamples([low, high, bytes, flagChanges]) {
  const values = Array.from(atob(bytes), (byte) => low + (byte.charCodeAt(0) * (high - low)) / 255);
  return { values, flagChanges };
}

function unpackDwell([id, level, shiftKhz, tripped, value, floor, limit, baseline, samples]) {
  return { id, level, shiftKhz, tripped, value, floor, limit, baseline, samples };
}

function drawLevels(parent, dwells, chosen, label, choose) {
  const { svg, x, y } = axes(
    parent,
    ticks(dwells.flatMap((dwell) => [dwell.level - 1, dwell.level + 1]), 6),
    ticks([0, 1.1 * (chosen.limit ?? 0), ...dwells.map((dwell) => dwell.value)], 1),
    WORDS.level,
    label,
  );
  const rules = [[chosen.limit, "icao", WORDS.limit], [chosen.floor, "planning", WORDS.baseline]];
  for (const [value, kind, name] of chosen.limit === null ? [] : rules) {
    const points = `${BOX.left},${y(value)} ${BOX.right},${y(value)}`;
    add(add(svg, "g", { class: `limit ${kind}` }), "polyline", { points });
    const side = kind === "icao" ? { class: "start", x: BOX.left + 4 } : { class: "end", x: BOX.right };
    add(svg, "text", { ...side, y: y(value) - 4 }, `${name} ${number(value, 2)}`);
  }
  for (const dwell of dwells) {
    const [cx, cy] = [x(dwell.level), y(dwell.value)];
    if (dwell === chosen) add(svg, "circle", { class: "chosen", cx, cy, r: 6.5 });
    const kind = { class: dwell.tripped ? "dwell tripped" : "dwell" };
    const mark = dwell.shiftKhz
      ? add(svg, "path", { ...kind, d: `M${cx} ${cy - 4}l4 4l-4 4l-4-4z` })
      : add(svg, "circle", { ...kind, cx, cy, r: 3.2 });
    mark.addEventListener("click", () => choose(dwell));
  }
  add(parent, "figcaption", {}, WORDS.key);
}

function drawSamples(parent, dwell, baseline, label) {
  const { values, flagChanges } = unpackSamples(dwell.samples);
  const quiet = unpackSamples(baseline).values.slice(0, values.length);
  const xTicks = ticks([0, values.length * INTERVAL_S], 1);
  const { svg, x, y } = axes(parent, xTicks, ticks([...values, ...quiet], 2), WORDS.time, WORDS.deflection);
  const at = (index) => x(index * INTERVAL_S);
  for (let index = 0; index < flagChanges.length; index += 2) {
    const [from, to] = [at(flagChanges[index]), at(flagChanges[index + 1] ?? values.length)];
    add(svg, "rect", { class: "flag", x: from, width: to - from, y: BOX.top, height: BOX.bottom - BOX.top });
  }
  for (const [kind, trace] of [["quiet", quiet], ["trace", values]]) {
    const points = trace.map((value, index) => `${at(index)},${y(value)}`).join(" ");
    add(svg, "polyline", { class: kind, points });
  }
  const facts = [
    `${number(dwell.level)} dBm`,
    dwell.shiftKhz && `${WORDS.moved} ${number(dwell.shiftKhz)} kHz`,
    `${label}: ${number(dwell.value, 2)}`,
    dwell.tripped ? WORDS.tripped : WORDS.passed,
    `${values.length} ${WORDS.samples}`,
    WORDS.quiet,
    flagChanges.length && WORDS.flag,
  ];
  add(parent, "figcaption", {}, facts.filter(Boolean).join(" · "));
}

function drawDwells(parent, data, id, chosenId) {
  const point = data.points[id], dwells = point.dwells.map(unpackDwell);
  parent.replaceChildren();
  const chosen = dwells.find((dwell) => dwell.id === (chosenId ?? point.chosen)) ?? dwells.at(-1);
  const choose = (dwell) => {
    drawDwells(parent, data, id, dwell.id);
    parent.querySelector("[aria-pressed=true]").focus({ preventScroll: true });
  };
  const plots = add(parent, "div", { class: "plots" }), label = WORDS[point.statistic];
  drawLevels(add(plots, "figure"), dwells, chosen, label, choose);
  drawSamples(add(plots, "figure"), chosen, data.baselines[chosen.baseline], label);
  const order = add(parent, "p", { class: "order" }, `${WORDS.order} `);
  for (const dwell of dwells) {
    const name = `${dwell.tripped ? "●" : "○"} ${number(dwell.level)}`;
    const button = add(order, "button", { "aria-pressed": dwell === chosen }, name);
    button.addEventListener("click", () => choose(dwell));
  }
}
