"use strict";
const POLL_MS = 1000;
const title = document.title;
const shown = { html: "", latest: "", edition: "" };

async function ask(path) {
  const reply = await fetch(path);
  if (!reply.ok) throw new Error(reply.statusText);
  return reply;
}

function changed(key, value) {
  const differs = shown[key] !== value;
  shown[key] = value;
  return differs;
}

async function update() {
  const state = await (await ask("/state")).json();
  if (changed("html", state.html)) {
    document.getElementById("status").innerHTML = state.html;
    document.title = `${document.querySelector("#status strong").textContent} · ${title}`;
  }
  const latest = document.getElementById("latest");
  latest.hidden = !state.latest;
  if (state.latest && changed("latest", JSON.stringify(state.latest))) {
    drawPoint(latest.querySelector("div"), state.latest, state.latest.id);
  }
  if (state.edition !== shown.edition) {
    document.getElementById("results").innerHTML = await (await ask("/results")).text();
    shown.edition = state.edition;
  }
}

async function poll() {
  const lost = await update().then(() => false, () => true);
  document.getElementById("lost").hidden = !lost;
  if (lost) document.title = title;
  setTimeout(poll, POLL_MS);
}

openPointsWith(async (id) => (await ask(`/point?id=${encodeURIComponent(id)}`)).json());
poll();
