"use strict";

// Only one page of results is in the document at a time, so their number does not matter.
const PAGE = 100;
const BOX = { height: 26, rowGap: 14, columnGap: 80, margin: 14, letter: 7.3, longest: 32 };

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const count = (number) => number.toLocaleString("en");
let matching = data.results;
let start = 0;

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

function makeSvg(tag, attributes, ...children) {
  const element = document.createElementNS(byId("graph").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function tree(causes) {
  return make("ul", "", ...causes.map(([text, ...below]) => make("li", "", text, below.length ? tree(below) : "")));
}

function resultRow([kindNumber, focus, value, ...causes]) {
  const kind = data.kinds[kindNumber];
  const why = causes.length ? make("details", "", make("summary", "", "Why"), tree(causes)) : "";
  return make("tr", "",
    make("td", ["Violation", "Warning"].includes(kind.severity) ? kind.severity : "", kind.severity),
    make("td", "", kind.shape, make("div", "faint", kind.constraint)),
    make("td", "", focus, value && make("div", "faint", `→ ${value}`)),
    make("td", "", kind.message, why));
}

function showPage(first) {
  start = first;
  const page = matching.slice(start, start + PAGE);
  const unlisted = data.total - data.results.length;
  byId("results").replaceChildren(...page.map(resultRow));
  byId("position").textContent =
    (page.length ? `${count(start + 1)}–${count(start + page.length)} of ${count(matching.length)}` : "No results") +
    (unlisted ? ` (${count(unlisted)} more are not listed)` : "");
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + PAGE >= matching.length;
}

function filter() {
  const [shape, severity] = [byId("shape").value, byId("severity").value];
  const sought = byId("search").value.trim().toLowerCase();
  const has = (text) => text.toLowerCase().includes(sought);
  const chosen = data.kinds.map((kind) => (!shape || kind.shape === shape) && (!severity || kind.severity === severity));
  const found = data.kinds.map((kind) => has(kind.message) || has(kind.constraint));
  matching = data.results.filter(([kind, focus, value]) => chosen[kind] && (found[kind] || has(focus) || has(value)));
  showPage(0);
}

function chooseShape(label) {
  byId("shape").value = label;
  filter();
  byId("results-section").scrollIntoView();
}

function showShapes(withResults) {
  for (const shape of data.shapes) {
    const name = withResults.has(shape.label) ? make("button", "link", shape.label) : make("span", "", shape.label);
    if (withResults.has(shape.label)) name.onclick = () => chooseShape(shape.label);
    const amiss = [shape.invalid, shape.inconsistent + shape.undecided];
    byId("shapes").append(make("tr", shape.total ? "" : "faint",
      make("td", "", name), make("td", "", count(shape.total)), make("td", "", count(shape.valid)),
      ...amiss.map((number) => make("td", number ? "bad" : "faint", count(number)))));
  }
}

function layOut() {
  const boxes = new Map();
  let x = BOX.margin;
  for (const column of data.columns) {
    const width = 16 + BOX.letter * Math.min(BOX.longest, Math.max(...column.map((label) => label.length)));
    column.forEach((label, row) => boxes.set(label, { x, y: BOX.margin + row * (BOX.height + BOX.rowGap), width }));
    x += width + BOX.columnGap;
  }
  const rows = Math.max(0, ...data.columns.map((column) => column.length));
  byId("graph").setAttribute("width", x);
  byId("graph").setAttribute("height", BOX.margin + rows * (BOX.height + BOX.rowGap));
  return boxes;
}

function curve(from, to) {
  const [x, y, endY] = [from.x + from.width, from.y + BOX.height / 2, to.y + BOX.height / 2];
  if (to.x > from.x) return `M${x} ${y} C${x + 40} ${y} ${to.x - 40} ${endY} ${to.x} ${endY}`;
  // The shapes of a cycle share a column, so their arrows bow out to the right.
  const bow = x + Math.min(70, 34 + Math.abs(endY - y) / 5);
  return `M${x} ${y - 6} C${bow} ${y - 12} ${bow} ${endY + 12} ${x} ${endY + 6}`;
}

function showGraph(withResults) {
  const boxes = layOut();
  const passing = new Set(data.shapes.filter((shape) => shape.total && shape.valid === shape.total).map((s) => s.label));
  for (const [user, used, negated] of data.edges) {
    byId("graph").append(makeSvg("path", { d: curve(boxes.get(user), boxes.get(used)), class: negated ? "negated" : "" }));
  }
  for (const [label, { x, y, width }] of boxes) {
    const shown = label.length > BOX.longest ? `…${label.slice(1 - BOX.longest)}` : label;
    const box = makeSvg("g", { class: withResults.has(label) ? "failing" : passing.has(label) ? "passing" : "" },
      makeSvg("title", {}, label),
      makeSvg("rect", { x, y, width, height: BOX.height, rx: 4 }),
      makeSvg("text", { x: x + 8, y: y + 17 }, shown));
    if (withResults.has(label)) box.onclick = () => chooseShape(label);
    byId("graph").append(box);
  }
  if (data.undrawn) byId("undrawn").textContent = `${count(data.undrawn)} more shapes are not drawn.`;
}

byId("overview").append(data.overview, make("span", "faint", ` · ${data.setting}`));
byId("warnings").append(...data.warnings.map((warning) => make("li", "", warning)));
for (const field of ["shape", "severity"]) {
  for (const value of new Set(data.kinds.map((kind) => kind[field]))) byId(field).append(new Option(value, value));
  byId(field).onchange = filter;
}
byId("search").oninput = filter;
byId("previous").onclick = () => showPage(start - PAGE);
byId("next").onclick = () => showPage(start + PAGE);
const withResults = new Set(data.kinds.map((kind) => kind.shape));
showShapes(withResults);
showGraph(withResults);
showPage(0);
