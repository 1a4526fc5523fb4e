"use strict";
// Users' text only ever reaches a page through textContent.
const byId = (id) => document.getElementById(id);
const stored = (id) => JSON.parse(byId(id).textContent);

function number(value, digits) {
  const text = digits === undefined ? String(+value.toFixed(3)) : value.toFixed(digits);
  return text.replace("-", "−").replace(".", document.documentElement.lang === "es" ? "," : ".");
}

function add(parent, name, attributes = {}, text = "") {
  const space = name === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const node = parent.appendChild(document.createElementNS(space, name));
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}
