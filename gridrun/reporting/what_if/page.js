"use strict";
// Shows the case that the controls name. Its words and its picture were made when the page was written.

const GHOST = "#9aa5ae";
const byId = id => document.getElementById(id);

async function unpacked(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function start() {
  const {axes, atOnce, steps, flags, texts, columns, choices, figures, colours} =
    await (await unpacked("description")).json();
  const numbers = new Float64Array(await (await unpacked("values")).arrayBuffer());
  const rows = new Map(steps.map((cell, row) => [cell.join(), row]));
  const rowOf = cell => rows.get(cell.join());
  const value = (column, row) => row === undefined ? NaN : numbers[column * steps.length + row];
  const base = axes.map(axis => axis.base);
  const controls = axes.map((_, axis) => byId(`axis-${axis}`));
  const [output, along] = [byId("along-output"), byId("along-axis")];
  let cell = [...base];
  let recent = [];  // the axes that may be away from the base case, the latest first

  function move(axis, step = cell[axis]) {
    cell[axis] = step;
    recent = [axis, ...recent.filter(other => other !== axis && cell[other] !== base[other])];
    for (const other of recent.splice(atOnce)) cell[other] = base[other];
    if (along) along.selectedIndex = axis;
    show();
  }

  const rowsAlong = (axis, through) =>
    axes[axis].labels.map((_, step) => rowOf(through.map((at, other) => other === axis ? step : at)));
  const setting = (axis, step) => `${axes[axis].name} = ${axes[axis].labels[step]}`;
  const lineAlong = (line, column, look) =>
    ({...look, y: line.map(row => value(column, row)), flags: line.map(row => flags[row] ?? "not in this page")});

  function alongAnAxis() {
    const axis = along.selectedIndex, {at, labels, log, percent} = axes[axis];
    const drawn = choices[output.selectedIndex].columns, line = rowsAlong(axis, cell);
    const lines = drawn.map((column, place) =>
      lineAlong(line, column, {label: columns[column].noun, colour: colours[place]}));
    if (cell.some((step, other) => other !== axis && step !== base[other])) {
      const look = {label: "with the rest at base", colour: GHOST, dashed: true};
      lines.push(lineAlong(rowsAlong(axis, base), drawn[0], look));
    }
    const headings = labels.map((_, step) => setting(axis, step));
    return {x: at ?? [...labels.keys()], ticks: at ? null : labels, log, percent, headings, lines,
            current: cell[axis]};
  }

  function curves(figure, row) {
    const {axis} = figure, line = axis === null ? null : rowsAlong(axis, cell);
    const read = held => line ? line.map(other => value(held[0], other)) : held.map(column => value(column, row));
    const x = figure.at?.map(at => at ?? NaN) ?? read(figure.x);
    const lines = figure.lines.map(({label, columns: held, dashed}, place) => {
      const look = {label, dashed, colour: dashed ? INK : colours[place % colours.length]};
      if (line) return lineAlong(line, held[0], look);
      return {...look, y: dashed ? x.map(() => value(held[0], row)) : read(held), flags: x.map(() => flags[row])};
    });
    const shown = at => figure.percent ? `${inDigits(100 * at)}%` : inDigits(at);
    const headings = x.map((at, step) => `${line ? `${setting(axis, step)}. ` : ""}${figure.xTitle}: ${shown(at)}`);
    const [span, mark] = [figure.span, figure.mark].map(held => held.map(column => value(column, row)));
    const {log, percent, ceiling} = figure;
    return {x, lines, headings, span, mark, log, percent, ceiling, current: cell[axis]};
  }

  function listFigures(row) {
    const listed = [...columns.entries()].filter(([, column]) => column.listed);
    document.querySelector("#all-figures tbody").replaceChildren(...listed.map(([column, {title, words}]) => {
      const line = element("tr");
      line.append(element("td", title), ...(axes.length ? [row, rowOf(base)] : [row]).map(each => {
        const held = value(column, each);
        const text = words?.[held] ?? withFlag(inDigits(held), held, flags[each]);
        return Object.assign(element("td", text, "number"), {title: words || Number.isNaN(held) ? "" : held});
      }));
      return line;
    }));
  }

  function show() {
    const row = rowOf(cell);
    controls.forEach((control, axis) => {
      const label = axes[axis].labels[cell[axis]];
      control.value = cell[axis];
      if (axes[axis].slides) control.setAttribute("aria-valuetext", label);
      control.parentNode.querySelector(".value").textContent = label;
      control.parentNode.classList.toggle("moved", cell[axis] !== base[axis]);
    });
    byId("case").innerHTML = texts[row];  // escaped by the template that made it
    const said = document.querySelectorAll("#case .warning, #case .headline");
    byId("spoken").textContent = [...said].map(each => each.textContent).join(" ");
    alongChart?.show(alongAnAxis());
    charts.forEach((chart, place) => chart.show(curves(figures[place], row)));
    listFigures(row);
  }

  function save() {
    const spelt = {NaN: "nan", Infinity: "inf", "-Infinity": "-inf"};
    const field = (column, held) => column.fields?.[held] ?? spelt[held] ?? held;
    const lines = steps.map((_, row) => columns.map((column, place) => field(column, value(place, row))));
    const text = [columns.map(column => column.header), ...lines].map(line => `${line.join()}\n`).join("");
    const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";  // without it Excel misreads all but ASCII
    const href = URL.createObjectURL(new Blob([mark, text], {type: "text/csv"}));
    Object.assign(element("a"), {href, download: byId("save").dataset.file}).click();
  }

  document.documentElement.classList.add("live");
  const alongChart = along && new Chart(byId("along"), step => move(along.selectedIndex, step));
  const charts = [...document.querySelectorAll(".curves")].map((figure, place) => {
    const {axis} = figures[place];
    return new Chart(figure, axis === null ? null : step => move(axis, step));
  });
  controls.forEach((control, axis) => {
    if (!axes[axis].slides) axes[axis].labels.forEach((label, step) => control.add(new Option(label, step)));
    control.addEventListener("input", () => move(axis, Number(control.value)));
  });
  output?.addEventListener("input", show);
  along?.addEventListener("input", () => move(along.selectedIndex));
  byId("to-base")?.addEventListener("click", () => {
    cell = [...base];
    show();
  });
  byId("save").addEventListener("click", save);
  show();
}

// In a browser too old for this, the page stays as it is without scripts.
if ("DecompressionStream" in window) {
  start().catch(error => {
    document.documentElement.classList.remove("live");
    throw error;
  });
}
