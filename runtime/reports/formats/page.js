"use strict";

// Only what has been asked for is in the document, so the number of results does not matter.
const FIRST = { results: 5, groups: 30, shapes: 12 };
const MORE = 100;
const BOX = { height: 26, rowGap: 14, columnGap: 90, margin: 14, letter: 7.3, longest: 36 };
const STATUSES = { valid: "Valid", invalid: "Invalid", inconsistent: "In a paradox", undecided: "Undecided" };
const EMPTY = { aside: "", shapesFiles: [], warnings: [], groups: [], shapes: [], blamed: [], columns: [], edges: [] };

const byId = (id) => document.getElementById(id);
const reports = JSON.parse(byId("data").textContent).map((each) => ({ ...EMPTY, ...each }));
const count = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
let report;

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

// Fills the holder with the first items, and lets the button add more.
function showSome(holder, button, items, first, makeElement) {
  const show = (number) => {
    holder.append(...items.slice(holder.children.length, holder.children.length + number).map(makeElement));
    const left = items.length - holder.children.length;
    button.hidden = !left;
    button.textContent = left > MORE ? `Show ${MORE} more of ${count(left)}` : `Show ${left} more`;
  };
  holder.replaceChildren();
  button.onclick = () => show(MORE);
  show(first);
}

// Results

function tree(causes) {
  return make("ul", "", ...causes.map(([text, ...below]) => make("li", "", text, below.length ? tree(below) : "")));
}

function resultItem(group, [message, focus, value, place, causes]) {
  const nodes = make("code", "", value ? `${focus} → ${value}` : focus);
  const why = causes.length ? make("details", "", make("summary", "", "Why"), tree(causes)) : "";
  if (why && group.severity === "Paradox") why.open = true;
  return make("li", "",
    make("div", "result", nodes, make("span", "faint place", place)),
    group.messages.length > 1 ? make("div", "", group.messages[message]) : "",
    why);
}

function groupCard({ group, results }) {
  const [list, more] = [make("ul", ""), make("button", "")];
  showSome(list, more, results, FIRST.results, (result) => resultItem(group, result));
  const isWhole = results.length === group.results.length;
  const amount = isWhole ? count(group.total) : `${count(results.length)} of ${count(group.total)}`;
  const unlisted = group.total - group.results.length;
  return make("article", /^\w+$/.test(group.severity) ? group.severity : "",
    make("h3", "",
      make("span", "amount", group.severity === "Paradox" ? `${amount} in a paradox` : `${amount} × ${group.severity}`),
      ` · ${group.shape}`,
      group.severity === "Paradox" ? "" : make("span", "faint", ` · ${group.constraint}`)),
    make("p", "", group.messages.length === 1 ? group.messages[0] : ""),
    list, more, make("p", "faint", unlisted ? `${count(unlisted)} more are not listed.` : ""));
}

function showResults() {
  const [shape, severity] = [byId("shape").value, byId("severity").value];
  const sought = byId("search").value.trim().toLowerCase();
  const has = (text) => text.toLowerCase().includes(sought);
  const matching = report.groups
    .filter((group) => (!shape || group.shape === shape) && (!severity || group.severity === severity))
    .map((group) => {
      const said = group.messages.map((message) => has(message) || has(group.constraint) || has(group.shape));
      const matches = ([message, focus, value, place]) => said[message] || has(focus) || has(value) || has(place);
      return { group, results: sought ? group.results.filter(matches) : group.results };
    })
    .filter(({ results }) => results.length || !sought);
  showSome(byId("results"), byId("more-groups"), matching, FIRST.groups, groupCard);
  const total = sum(matching.map(({ group, results }) => (sought ? results.length : group.total)));
  byId("position").textContent =
    total ? `${counted(total, "result")} of ${counted(matching.length, "constraint")}` : "No results";
}

function chooseShape(label) {
  byId("shape").value = label;
  showResults();
  byId("results-section").scrollIntoView();
}

// Shapes

function showShapes(withResults) {
  const statuses = Object.keys(STATUSES).filter((status, place) => place < 2 || report.shapes.some((s) => s[status]));
  const titles = ["Shape", "Targets", ...statuses.map((status) => STATUSES[status])];
  byId("shapes-head").replaceChildren(...titles.map((title) => make("th", "", title)));
  showSome(byId("shapes"), byId("more-shapes"), report.shapes, FIRST.shapes, (shape) => {
    const name = make(withResults.has(shape.label) ? "button" : "span", "", shape.label);
    if (withResults.has(shape.label)) name.onclick = () => chooseShape(shape.label);
    const look = (status) => (!shape[status] ? "faint" : status === "valid" ? "" : "bad");
    return make("tr", shape.total ? "" : "faint",
      make("td", "", name), make("td", "", count(shape.total)),
      ...statuses.map((status) => make("td", look(status), count(shape[status]))));
  });
}

// The drawing. It is scaled down to the width of the page, so none of it is hidden.

function layOut() {
  const boxes = new Map();
  let x = BOX.margin;
  for (const column of report.columns) {
    const width = 16 + BOX.letter * Math.min(BOX.longest, Math.max(...column.map((label) => label.length)));
    column.forEach((label, row) => boxes.set(label, { x, y: BOX.margin + row * (BOX.height + BOX.rowGap), width }));
    x += width + BOX.columnGap;
  }
  const height = BOX.margin + Math.max(0, ...report.columns.map((column) => column.length)) * (BOX.height + BOX.rowGap);
  for (const [name, value] of Object.entries({ width: x, height, viewBox: `0 0 ${x} ${height}` })) {
    byId("graph").setAttribute(name, value);
  }
  return boxes;
}

function curve(from, to) {
  const [x, y, endY] = [from.x + from.width, from.y + BOX.height / 2, to.y + BOX.height / 2];
  if (to.x > from.x) return `M${x} ${y} C${x + 45} ${y} ${to.x - 45} ${endY} ${to.x} ${endY}`;
  // The shapes of a cycle share a column, so their arrows bow out to the right.
  const bow = x + Math.min(70, 40 + Math.abs(endY - y) / 5);
  return `M${x} ${y - 6} C${bow} ${y - 16} ${bow} ${endY + 16} ${x} ${endY + 6}`;
}

function showGraph(withResults) {
  const boxes = layOut();
  const passing = new Set(report.shapes.filter((s) => s.total && s.valid === s.total).map((s) => s.label));
  const looks = { failing: withResults, blamed: new Set(report.blamed), passing };
  const arrows = report.edges.map(([user, used, negated]) =>
    makeSvg("path", { d: curve(boxes.get(user), boxes.get(used)), class: negated ? "negated" : "" }));
  const shapes = [...boxes].map(([label, { x, y, width }]) => {
    const box = makeSvg("g", { class: Object.keys(looks).find((look) => looks[look].has(label)) ?? "" },
      makeSvg("title", {}, label),
      makeSvg("rect", { x, y, width, height: BOX.height, rx: 4 }),
      makeSvg("text", { x: x + 8, y: y + 17 }, label.length > BOX.longest ? `…${label.slice(1 - BOX.longest)}` : label));
    if (withResults.has(label)) box.onclick = () => chooseShape(label);
    return box;
  });
  byId("drawn").replaceChildren(...arrows, ...shapes);
  byId("graph-title").textContent = withResults.size ? "Around the failing shapes" : "The shapes that were checked";
  byId("undrawn").textContent = report.undrawn ? `Not drawn: ${counted(report.undrawn, "shape")} further away.` : "";
}

// The page

function showHeader() {
  byId("header").className = report.status;
  for (const field of ["verdict", "overview", "aside"]) byId(field).textContent = report[field];
  const sources = { Data: report.data.join(", "), Shapes: report.shapesFiles.join(", "), Recursion: report.setting };
  byId("sources").replaceChildren(...Object.entries(sources)
    .flatMap(([name, text]) => (text ? [make("dt", "", name), make("dd", "", text)] : [])));
  byId("warnings").replaceChildren(...report.warnings.map((warning) => make("li", "", warning)));
  byId("warnings-count").textContent = `${counted(report.warnings.length, "warning")} about the input`;
  byId("warnings-box").hidden = !report.warnings.length;
  byId("warnings-box").open = report.warnings.length < 3 || !report.groups.length;
}

function show(chosen) {
  report = chosen;
  showHeader();
  for (const field of ["shape", "severity"]) {
    const values = [...new Set(report.groups.map((group) => group[field]))];
    byId(field).replaceChildren(new Option("All", ""), ...values.map((value) => new Option(value, value)));
  }
  const withResults = new Set(report.groups.map((group) => group.shape));
  showResults();
  showGraph(withResults);
  showShapes(withResults);
  byId("results-section").hidden = !report.groups.length;
  byId("graph-section").hidden = !report.columns.length;
  byId("shapes-section").hidden = !report.shapes.length;
}

byId("shape").onchange = byId("severity").onchange = byId("search").oninput = showResults;
byId("input").append(...reports.map((each, number) => new Option(`${each.data[0]}: ${each.verdict}`, number)));
byId("input").onchange = () => show(reports[byId("input").value]);
byId("inputs").hidden = reports.length < 2;
show(reports[0]);
