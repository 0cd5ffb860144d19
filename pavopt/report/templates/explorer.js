// The map and the list of works, from what _programme/explorer.py stores. Users' text is only ever set as text.
const data = JSON.parse(document.getElementById("data").textContent);
const measures = new Map(data.measures);
const byId = (id) => document.getElementById(id);
const PAGE = 20;
const WORST_TO_BEST = ["#B2182B", "#EF8A62", "#E3C53D", "#67A9CF", "#2166AC"];
const OF_TREATMENTS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555"];
const state = { scenario: null, year: 0, shown: null, street: -1, found: [], page: 0, sort: null, order: 1 };

// Unpacking: see _core/packing.py

async function inflated(text) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// With a `lag`, each number was stored as its step from the one that many places before.
async function unpacked(text, lag = 0) {
  const bytes = await inflated(text), n = bytes.length / 4, numbers = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    const folded = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
    numbers[i] = ((folded >>> 1) ^ -(folded & 1)) + (lag && i >= lag ? numbers[i - lag] : 0);
  }
  return numbers;
}

const texts = async (text) => JSON.parse(new TextDecoder().decode(await inflated(text)));
const names = await texts(data.names);
const searchable = names.map((name) => name.toLowerCase());

async function opened(scenario) {
  const works = {}, forecasts = new Map();
  for (const [key, text] of Object.entries(scenario.works.columns)) works[key] = await unpacked(text, key == "street" ? 1 : 0);
  for (const [name, own] of scenario.measures) forecasts.set(name, { step: own.step, levels: await unpacked(own.levels, names.length) });
  const reasons = scenario.reasons && (await unpacked(scenario.reasons));
  const remarks = await texts(scenario.works.remarks);
  return { ...scenario, unit: scenario.works.unit, step: scenario.works.step, remarks, works, forecasts, reasons };
}

// Words and figures

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text }, className && { className });
}

function row(cells, figuresFrom, tag = "td") {
  const tr = element("tr");
  cells.forEach((cell, i) => tr.appendChild(element(tag, "", i >= figuresFrom ? "figure" : "")).append(cell));
  return tr;
}

const figure = (value, options) => value.toLocaleString("en", options);
const money = (value) => figure(value, { maximumFractionDigits: value < 100 ? 2 : 0 });
const toStep = (value, step) => value.toFixed(Math.max(0, -Math.round(Math.log10(step))));
const percent = (share) => `${Math.round(100 * share)}%`;
const yearName = (year) => (year ? `End of ${state.scenario.firstYear + year - 1}` : "Today");

function level(name, street, year) {
  const { step, levels } = state.scenario.forecasts.get(name);
  return step * levels[year * names.length + street];
}

const spelt = (name, value) => (measures.get(name).isRating ? toStep(value, state.scenario.forecasts.get(name).step) : percent(value));
const cost = (work) => state.scenario.works.cost[work] * state.scenario.unit;
const before = (work) => state.scenario.works.before[work] * state.scenario.step;

function benefit(work) {
  const size = state.scenario.works.benefit[work];
  return Math.sign(size) * 10 ** (Math.abs(size) / data.logSteps - 20) * (state.scenario.inPoints ? 100 : 1);
}

const forTheMoney = (work) => (cost(work) ? (benefit(work) * data.moneyStep) / cost(work) : Infinity);
const twoFigures = (value) => (isFinite(value) ? figure(value, { maximumSignificantDigits: 2 }) : "–");
const beforeWords = (work) => (data.beforeIsShare ? percent(before(work)) : toStep(before(work), state.scenario.step));
const perStep = `per ${money(data.moneyStep)} ${data.currency}`.trim();

function treatment(work) {
  const { treatment, state: flags } = state.scenario.works;
  const remarks = [flags[work] & 1 && "committed", ["", "kept", "moved", "added"][flags[work] >> 1]].filter(Boolean);
  return data.treatments[treatment[work]] + (remarks.length ? ` (${remarks.join(", ")})` : "");
}

function reason(street) {
  const code = state.scenario.reasons?.[street];
  return code < 0 ? "left out as invalid; sections.csv says why" : data.reasons[code] || "none in this scenario";
}

// One street

function workWords(work) {
  const priced = `${state.scenario.works.year[work]}: ${treatment(work)}, for ${money(cost(work))} ${data.currency}`.trim();
  const words = `${priced}. ${state.scenario.remarks[state.scenario.works.remark[work]]}`.trim();
  if (!data.before) return words;
  const unit = state.scenario.inPoints ? " points" : "";
  return `${words} ${data.before} before it: ${beforeWords(work)}. It betters the network's ${state.scenario.aim} by ` +
    `${twoFigures(benefit(work))}${unit}, or ${twoFigures(forTheMoney(work))} ${perStep}.`;
}

function forecastTable(street) {
  const { forecasts, firstYear, years } = state.scenario, table = element("table");
  const moments = Array.from({ length: years + 1 }, (_, year) => year);
  table.append(row(["At the end of", ...moments.map((year) => (year ? firstYear + year - 1 : "Today"))], 1, "th"));
  for (const name of forecasts.keys()) {
    table.append(row([measures.get(name).label, ...moments.map((year) => spelt(name, level(name, street, year)))], 1));
  }
  const holder = element("div", "", "table");
  holder.append(table);
  return holder;
}

function describe(card, street) {
  const { works, forecasts, reasons } = state.scenario, lines = [];
  works.street.forEach((own, work) => own == street && lines.push(workWords(work)));
  card.replaceChildren(element("h3", names[street]), ...(lines.length ? lines : [`No works: ${reason(street)}.`]).map((line) => element("p", line)));
  if (forecasts.size && reasons[street] >= 0) card.append(forecastTable(street));
  card.hidden = false;
}

function select(street, isFromList = false) {
  state.street = street;
  if (map) describe(byId("street"), street);
  if (isFromList) describe(byId("listed-street"), street);
  else byId("listed-street").hidden = true;
  map?.draw();
}

// The map

// The values at which a measure passes from one colour to the next, from the worst.
function steps(name) {
  const { isRating, sense, fair, poor } = measures.get(name);
  if (!isRating) return sense > 0 ? [0.2, 0.4, 0.6, 0.8] : [0.8, 0.6, 0.4, 0.2];
  if (fair != null) return [poor, fair];
  const { step, levels } = state.scenario.forecasts.get(name);
  const today = levels.slice(0, names.length).sort();
  const ends = [0.2, 0.4, 0.6, 0.8].map((part) => step * today[Math.floor(part * (names.length - 1))]);
  return [...new Set(sense > 0 ? ends : ends.reverse())];
}

function worksThisYear() {
  const { works, firstYear } = state.scenario, treated = new Int16Array(names.length).fill(-1);
  works.year.forEach((year, work) => year == firstYear + state.year - 1 && (treated[works.street[work]] = works.treatment[work]));
  return treated;
}

// Each street's class, or -1 for grey; and each class's label and colour.
function classes(treated) {
  const name = state.shown;
  if (name === null) {
    return { of: (street) => treated[street], keys: data.treatments.map((label, i) => [label, OF_TREATMENTS[i % OF_TREATMENTS.length]]) };
  }
  const ends = steps(name), { sense, bands } = measures.get(name), words = ends.map((end) => spelt(name, end));
  const between = words.slice(1).map((word, i) => `${words[i]} to ${word}`);
  const labels = [`${words[0]} or worse`, ...between, `better than ${words.at(-1)}`];
  const named = bands ?? labels;
  const colour = (i) => WORST_TO_BEST[Math.round((i * (WORST_TO_BEST.length - 1)) / ends.length)];
  const of = (street) => {
    const value = level(name, street, state.year);
    return state.scenario.reasons[street] < 0 ? -1 : ends.filter((end) => sense * (value - end) > 0).length;
  };
  return { of, keys: named.map((label, i) => [label, colour(i)]) };
}

class StreetMap {
  constructor(streets, sizes, points) {
    const count = points.length / 2;
    this.streets = streets;
    this.first = new Int32Array(sizes.length + 1);
    sizes.forEach((size, line) => (this.first[line + 1] = this.first[line] + size));
    [this.x, this.y] = [points.slice(0, count), points.slice(count)];
    for (let i = 1; i < count; i++) (this.x[i] += this.x[i - 1]), (this.y[i] += this.y[i - 1]);
    this.extent = [this.x, this.y].map((values) => values.reduce((a, b) => Math.max(a, b), 1));
    this.centre = this.extent.map((size) => size / 2);
    this.zoom = 1;
    this.canvas = byId("map").querySelector("canvas");
    this.listen();
  }

  get scale() {
    return this.zoom * 0.94 * Math.min(this.canvas.clientWidth / this.extent[0], this.canvas.clientHeight / this.extent[1]);
  }

  // Short paths are stroked far faster than one long one.
  paths(isWanted) {
    const paths = [];
    let count = 0;
    this.streets.forEach((street, line) => {
      if (!isWanted(street)) return;
      if (count++ % 200 == 0) paths.push(new Path2D());
      const path = paths.at(-1), first = this.first[line];
      path.moveTo(this.x[first] + 0.01, this.y[first]);
      for (let i = first; i < this.first[line + 1]; i++) path.lineTo(this.x[i], this.y[i]);
    });
    return paths;
  }

  colour() {
    const treated = worksThisYear(), { of, keys } = classes(treated), own = Int16Array.from(names, (_, street) => of(street));
    this.layers = [{ colour: "#c8c8c8", width: 1, paths: this.paths((street) => own[street] < 0) }];
    const isCased = state.shown !== null && state.year > 0;
    if (isCased) this.layers.push({ colour: "#111", width: 2.2, paths: this.paths((street) => treated[street] >= 0) });
    const used = keys.map(([label, colour], i) => ({ label, colour, width: state.shown === null ? 1.6 : 1, paths: this.paths((street) => own[street] == i) }));
    this.layers.push(...used);
    const legend = used.filter((layer) => state.shown !== null || layer.paths.length);
    if (isCased) legend.push({ label: "outlined: works in this year", colour: "#111" });
    if (state.shown === null) legend.push({ label: state.year ? "no works in this year" : "choose a year to see its works", colour: "#c8c8c8" });
    byId("legend").replaceChildren(...legend.map(({ label, colour }) => {
      const key = element("span");
      key.appendChild(element("i")).style.background = colour;
      key.append(label);
      return key;
    }));
    this.draw();
  }

  draw() {
    const { canvas, scale } = this, context = canvas.getContext("2d"), dots = devicePixelRatio;
    [canvas.width, canvas.height] = [canvas.clientWidth * dots, canvas.clientHeight * dots];
    const [left, top] = [canvas.clientWidth / 2 - scale * this.centre[0], canvas.clientHeight / 2 + scale * this.centre[1]];
    context.setTransform(scale * dots, 0, 0, -scale * dots, left * dots, top * dots);
    context.lineCap = context.lineJoin = "round";
    const usual = Math.min(Math.max((this.zoom * canvas.clientWidth) / 12 / Math.sqrt(this.streets.length), 0.8), 4);
    const chosen = { colour: "#7b329499", width: 1 + 9 / usual, paths: this.paths((street) => street == state.street) };
    for (const { colour, width, paths } of [...this.layers, chosen]) {
      Object.assign(context, { strokeStyle: colour, lineWidth: (usual * width) / scale });
      paths.forEach((path) => context.stroke(path));
    }
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => ((this.frame = 0), this.draw()));
  }

  place(event) {
    const box = this.canvas.getBoundingClientRect(), { scale } = this;
    return [this.centre[0] + (event.clientX - box.left - box.width / 2) / scale, this.centre[1] - (event.clientY - box.top - box.height / 2) / scale];
  }

  nearest([px, py]) {
    const { x, y, first } = this;
    let [street, least] = [-1, (24 / this.scale) ** 2];
    for (let line = 0; line < this.streets.length; line++) {
      for (let i = first[line]; i < first[line + 1]; i++) {
        const next = Math.min(i + 1, first[line + 1] - 1), dx = x[next] - x[i], dy = y[next] - y[i];
        const along = Math.min(Math.max(((px - x[i]) * dx + (py - y[i]) * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const distance = (x[i] + along * dx - px) ** 2 + (y[i] + along * dy - py) ** 2;
        if (distance < least) [street, least] = [this.streets[line], distance];
      }
    }
    return street;
  }

  zoomBy(factor, about = this.centre) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), 512), part = this.zoom / zoom;
    this.centre = zoom == 1 ? this.extent.map((size) => size / 2) : about.map((at, i) => at + (this.centre[i] - at) * part);
    this.zoom = zoom;
    this.canvas.classList.toggle("zoomed", zoom > 1);
    this.redraw();
  }

  goTo(street) {
    const line = this.streets.indexOf(street);
    if (line >= 0 && this.zoom > 1) this.centre = [this.x[this.first[line]], this.y[this.first[line]]];
  }

  listen() {
    let grip = null, moved = 0;
    this.canvas.onpointerdown = (event) => ([grip, moved] = [[event.clientX, event.clientY], 0]);
    this.canvas.onpointerup = this.canvas.onpointerleave = () => (grip = null);
    this.canvas.onpointermove = (event) => {
      if (!grip || this.zoom == 1) return;
      const [dx, dy] = [event.clientX - grip[0], event.clientY - grip[1]];
      [grip, moved] = [[event.clientX, event.clientY], moved + Math.hypot(dx, dy)];
      this.centre = [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale];
      this.redraw();
    };
    this.canvas.onclick = (event) => {
      const street = moved < 5 ? this.nearest(this.place(event)) : -1;
      if (street >= 0) select(street);
    };
    this.canvas.ondblclick = (event) => this.zoomBy(2, this.place(event));
    this.canvas.onwheel = (event) => {
      if (!event.ctrlKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, this.place(event));
    };
    byId("zoom-in").onclick = () => this.zoomBy(2);
    byId("zoom-out").onclick = () => this.zoomBy(0.5);
    addEventListener("resize", () => this.redraw());
  }
}

// The list

function link(street, text = names[street]) {
  const button = element("button", text, "link");
  button.onclick = () => (map?.goTo(street), select(street, true), byId("listed-street").scrollIntoView({ block: "nearest" }));
  return button;
}

let alphabetical;
function rankOfName(street) {
  if (!alphabetical) {
    const { compare } = new Intl.Collator(undefined, { numeric: true });
    alphabetical = new Int32Array(names.length);
    names.map((_, i) => i).sort((a, b) => compare(names[a], names[b])).forEach((own, rank) => (alphabetical[own] = rank));
  }
  return alphabetical[street];
}

const columns = [
  { title: "Year", key: (work) => state.scenario.works.year[work], cell: (work) => String(state.scenario.works.year[work]) },
  { title: "Section", key: (work) => rankOfName(state.scenario.works.street[work]), cell: (work) => link(state.scenario.works.street[work]) },
  { title: "Treatment", key: (work) => state.scenario.works.treatment[work], cell: treatment },
  { title: "Cost", key: cost, cell: (work) => money(cost(work)) },
  { title: `${data.before} before`, key: before, cell: beforeWords },
  { title: `Benefit ${perStep}`, key: forTheMoney, cell: (work) => twoFigures(forTheMoney(work)) },
].slice(0, data.before ? 6 : 4);

function showPage() {
  const { found, page } = state, shown = found.slice(page * PAGE, (page + 1) * PAGE);
  byId("works").tBodies[0].replaceChildren(...shown.map((work) => row(columns.map((column) => column.cell(work)), 3)));
  const total = `${money(found.reduce((sum, work) => sum + cost(work), 0))} ${data.currency}`.trim();
  const range = found.length > PAGE ? ` These are ${figure(page * PAGE + 1)} to ${figure(page * PAGE + shown.length)}.` : "";
  byId("count").textContent = `${figure(found.length)} ${found.length == 1 ? "work" : "works"}, for ${total}.${range}`;
  byId("earlier").disabled = page == 0;
  byId("later").disabled = (page + 1) * PAGE >= found.length;
}

function search() {
  const { works, reasons } = state.scenario, words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const treatments = data.treatments.map((name) => name.toLowerCase());
  const remarks = state.scenario.remarks.map((remark) => remark.replace(/^Project |Paid by /g, "").toLowerCase());
  const textsOf = (work) => [searchable[works.street[work]], treatments[works.treatment[work]], remarks[works.remark[work]]];
  const has = (work, word) => textsOf(work).some((text) => text.includes(word)) || String(works.year[work]) == word;
  state.found = Array.from(works.street.keys()).filter((work) => words.every((word) => has(work, word)));
  if (state.sort) {
    const keys = Float64Array.from(works.street, (_, work) => state.sort.key(work));
    state.found.sort((a, b) => state.order * (keys[a] - keys[b]) || a - b);
  }
  state.page = 0;
  showPage();
  const idle = words.length && reasons ? [...names.keys()].filter((street) => reasons[street] && words.every((word) => searchable[street].includes(word))) : [];
  const links = idle.slice(0, PAGE).flatMap((street) => [link(street), `, ${reason(street)}. `]);
  byId("idle").replaceChildren(...(idle.length ? ["With no works: ", ...links, idle.length > PAGE ? `And ${figure(idle.length - PAGE)} more.` : ""] : []));
}

function startList() {
  const header = row(columns.map((column) => element("button", column.title)), 3, "th");
  [...header.cells].forEach((cell, i) => {
    cell.firstChild.onclick = () => {
      [state.order, state.sort] = [state.sort == columns[i] ? -state.order : 1, columns[i]];
      for (const other of header.cells) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", state.order > 0 ? "ascending" : "descending");
      search();
    };
  });
  byId("works").tHead.append(header);
  byId("search").oninput = search;
  byId("earlier").onclick = () => (state.page--, showPage());
  byId("later").onclick = () => (state.page++, showPage());
}

// The choices

function offer(select, labels, chosen) {
  select.replaceChildren(...labels.map((label) => element("option", label)));
  select.selectedIndex = chosen;
}

function offerMapChoices() {
  const shown = [...state.scenario.forecasts.keys(), null];
  state.year = Math.min(state.year, state.scenario.years);
  state.shown = map.layers && shown.includes(state.shown) ? state.shown : shown[0];
  offer(byId("year"), Array.from({ length: state.scenario.years + 1 }, (_, year) => yearName(year)), state.year);
  offer(byId("shown"), shown.map((name) => (name === null ? "The year's works" : measures.get(name).label)), shown.indexOf(state.shown));
  byId("year").onchange = (event) => ((state.year = event.target.selectedIndex), map.colour());
  byId("shown").onchange = (event) => ((state.shown = shown[event.target.selectedIndex]), map.colour());
}

async function choose(number) {
  const asked = (state.asked = number), scenario = await (data.scenarios[number].opened ||= opened(data.scenarios[number]));
  if (state.asked != asked) return;
  state.scenario = scenario;
  for (const select of document.querySelectorAll("select.scenario")) {
    offer(select, data.scenarios.map((one) => one.name), number);
    select.onchange = () => choose(select.selectedIndex);
  }
  const leftOff = data.leftOff.length ? ` To keep this page small, these scenarios are only in their own CSV files: ${data.leftOff.join("; ")}.` : "";
  const meaning = `A work's benefit is how much it betters the network's ${scenario.aim}${scenario.inPoints ? ", in points" : ""}, on average over ${scenario.aimYears}.`;
  byId("meaning").textContent = (data.before ? meaning : "") + leftOff;
  search();
  if (map) offerMapChoices(), map.colour();
  if (state.street >= 0) select(state.street, !byId("listed-street").hidden);
}

let map = null;
if (byId("map")) {
  byId("map").hidden = false;
  map = new StreetMap(await unpacked(data.lines.streets, 1), await unpacked(data.lines.sizes), await unpacked(data.lines.points));
}
startList();
await choose(0);
byId("list").hidden = false;
for (const id of ["map-plain", "list-plain"]) byId(id)?.classList.add("replaced");
