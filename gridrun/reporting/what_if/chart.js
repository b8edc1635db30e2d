"use strict";
// A chart of lines through computed points, drawn by BokehJS.
// Bokeh reads "$$" in a title and "@" in a tooltip as markup, so all text goes through the DOM instead.

const INK = "#22303c", QUIET = "#56636e", FLAGGED = "#c23b3b";
const MOST_DOTS = 40;  // more would hide the line
const MOST_TICK_LABELS = 8;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), {textContent: text, className});
}

// From version 4 on, BokehJS makes its models with `create`, and refuses `new`.
function model(name, attributes = {}) {
  return Bokeh[name].create ? Bokeh[name].create(attributes) : new Bokeh[name](attributes);
}

// Shows a plot. It resolves to the plot's view, and a function that removes it.
async function mount(plot, target) {
  const shown = Bokeh.Plotting.show(plot, target);
  if (shown.then) return {view: await shown, remove: () => plot.document.clear()};
  await shown.ready;  // from version 4 on
  return {view: shown.views[0], remove: () => shown.dispose()};
}

function inDigits(value, digits = 6) {
  const size = Math.abs(value);
  if (Number.isNaN(value)) return "no value";
  if (size === Infinity) return value > 0 ? "∞" : "-∞";
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e15) return Number(value.toPrecision(digits)).toExponential();
  const precision = size >= 10 ** digits ? {maximumFractionDigits: 0} : {maximumSignificantDigits: digits};
  return value.toLocaleString("en-US", precision);
}

function tickLabel(value) {
  const size = Math.abs(value);
  const [unit, suffix] = size >= 1e12 || size < 1e6 ? [1, ""] : size >= 1e9 ? [1e9, "bn"] : [1e6, "m"];
  return inDigits(value / unit, 9) + suffix;
}

// The ends of an axis that holds these finite values, with a margin.
function extent(values, log, margin) {
  if (!values.length) return [1, 2];
  const scaled = log ? values.map(Math.log) : values;
  const low = scaled.reduce((a, b) => Math.min(a, b)), high = scaled.reduce((a, b) => Math.max(a, b));
  const isFlat = high - low <= 1e-9 * Math.abs(high);  // rounding must not fill the chart
  const room = margin * (isFlat ? Math.abs(high) || 1 : high - low);
  return [low - room, high + room].map(end => log ? Math.exp(end) : end);
}

class Chart {
  constructor(figure, onPick) {
    this.legend = figure.querySelector(".legend");
    this.holder = figure.querySelector(".plot");
    this.onPick = onPick;
    this.values = figure.querySelector(".values");
    this.values.addEventListener("toggle", () => this.tabulate());
    // Bokeh cannot lay itself out for paper, so a picture of it is printed.
    addEventListener("beforeprint", () => this.view && this.holder.prepend(this.view.export().canvas));
    addEventListener("afterprint", () => this.holder.querySelector(":scope > canvas")?.remove());
  }

  // x: where the points lie. headings: what a tooltip calls each. ticks: labels for x = 0, 1, ..., if any.
  // lines: [{label, y, flags, colour, dashed}]. current: the point that is the reader's case, if any.
  show(data) {
    this.data = data;
    try {
      if (!this.hasFailed) this.draw(data);
    } catch (error) {
      this.fail(error);
    }
    this.tabulate();
  }

  // The reader is told why there is no chart, and gets its values. The rest of the page goes on working.
  fail(error) {
    this.hasFailed = true;
    this.view = null;
    const cause = window.Bokeh ? `BokehJS ${Bokeh.version} could not draw it (${error.message})`
      : "the page was written without a supported version of bokeh";
    this.holder.replaceChildren(element("p", `There is no chart here, as ${cause}. Its values follow.`, "warning"));
    this.values.open = true;
  }

  // The same values as the tooltips give, for a reader who has no mouse.
  tabulate() {
    if (!this.values.open) return;
    const {headings, lines} = this.data;
    const row = (tag, first, others) => {
      const made = element("tr");
      made.append(element(tag, first), ...others.map(text => element(tag, text, "number")));
      return made;
    };
    this.values.querySelector("table").replaceChildren(
      row("th", "", lines.map(line => line.label)),
      ...headings.map((heading, at) =>
        row("td", heading, lines.map(({y, flags}) => withFlag(inDigits(y[at]), y[at], flags[at])))),
    );
  }

  draw(data) {
    const {x, lines, ticks, current, span = [], mark = []} = data;
    let heights = lines.flatMap(line => line.y).filter(Number.isFinite);
    const [least, most] = [Math.min, Math.max].map(pick => heights.reduce((a, b) => pick(a, b), heights[0]));
    if (data.ceiling && least > 0) heights = heights.map(y => Math.min(y, data.ceiling * least));
    const logY = !data.ceiling && least > 0 && most > 100 * least;
    const layout = JSON.stringify([data.log, data.percent, logY, ticks, lines.map(line => [line.colour, line.dashed])]);
    if (layout !== this.layout) this.build(data, logY);
    this.layout = layout;

    const [left, right] = extent(x.filter(Number.isFinite), data.log, ticks ? 0.4 / x.length : 0.04);
    const [bottom, top] = extent(heights, logY, 0.08);
    this.plot.x_range.setv({start: left, end: right});
    this.plot.y_range.setv({start: bottom, end: top});
    const finite = y => Number.isFinite(y) ? y : NaN;
    lines.forEach((line, place) => {
      const size = line.dashed && !ticks ? 0 : ticks ? 9 : x.length > MOST_DOTS ? 0 : 5;
      const isAlone = at => ![at - 1, at + 1].some(other => Number.isFinite(line.y[other]));
      this.sources.lines[place].data = {
        x: x.map(finite),
        y: line.y.map(finite),
        size: line.flags.map((flag, at) => flag && !line.dashed ? 9 : size || (isAlone(at) ? 5 : 0)),
        marker: line.flags.map(flag => flag ? "x" : "circle"),
        colour: line.flags.map(flag => flag ? FLAGGED : line.colour),
      };
    });
    const here = current === undefined ? [] : [current];
    this.sources.current.data = {x: here.map(at => finite(x[at])), y: here.map(at => finite(lines[0].y[at]))};
    const boxes = (lefts, rights) => ({
      left: lefts, right: rights, bottom: lefts.map(() => bottom), top: lefts.map(() => top),
    });
    const [from, to, ...marks] = [span[0], span[1], ...mark].map(at => Math.min(Math.max(at, left), right));
    this.sources.span.data = boxes([from], [to]);
    this.sources.mark.data = boxes(marks, marks);

    // Each point owns the strip of the chart that is nearest to it, so that one without a value answers too.
    this.order = [...x.keys()].filter(at => Number.isFinite(x[at])).sort((a, b) => x[a] - x[b]);
    const between = (a, b) => data.log ? Math.sqrt(a * b) : (a + b) / 2;
    const edges = this.order.slice(1).map((at, rank) => between(x[this.order[rank]], x[at]));
    this.sources.strips.data = this.order.length ? boxes([left, ...edges], [...edges, right]) : boxes([], []);
    this.explain(lines, heights.length > 0);
  }

  explain(lines, hasValues) {
    const keys = (lines.length > 1 ? lines : []).map(line => {
      const key = element("span", line.label);
      key.style.setProperty("--line", `2px ${line.dashed ? "dashed" : "solid"} ${line.colour}`);
      return key;
    });
    const drawn = lines.flatMap(line => line.flags.filter((flag, at) => flag && Number.isFinite(line.y[at])));
    const flags = [...new Set(drawn)].map(flag => element("em", `× ${flag}`));
    this.legend.replaceChildren(...keys, ...flags, ...(hasValues ? [] : [element("em", "no value to draw")]));
  }

  tooltip(rank) {
    const at = this.order[rank], box = element("div");
    box.append(element("strong", this.data.headings[at]));
    for (const {label, y, flags} of this.data.lines) {
      box.append(element("div", `${label}: ${withFlag(inDigits(y[at]), y[at], flags[at])}`));
    }
    box.className = "reading";
    box.style.cssText = `font: 12px/1.4 system-ui, sans-serif; color: ${INK}; max-width: min(18rem, 40vw)`;
    return box;
  }

  build({log, percent, ticks, lines}, logY) {
    Bokeh.logger.set_level("warn");
    this.shown?.then(old => old?.remove());
    const plot = this.plot = Bokeh.Plotting.figure({
      x_axis_type: log ? "log" : "linear", y_axis_type: logY ? "log" : "linear",
      x_range: model("Range1d", {start: 1, end: 2}), y_range: model("Range1d", {start: 1, end: 2}),
      sizing_mode: "stretch_both", tools: [], toolbar_location: null, outline_line_color: null,
      min_border_right: 14,
    });
    const source = () => model("ColumnDataSource", {
      data: Object.fromEntries("x y size marker colour left right bottom top".split(" ").map(key => [key, []])),
    });
    const sources = this.sources = {
      lines: lines.map(source), current: source(), span: source(), mark: source(), strips: source(),
    };
    const field = name => ({field: name}), xy = {x: field("x"), y: field("y")};
    const box = {left: field("left"), right: field("right"), bottom: field("bottom"), top: field("top")};
    plot.quad({...box, source: sources.span, fill_color: lines[0].colour, fill_alpha: 0.1, line_color: null});
    plot.quad({...box, source: sources.mark, line_color: INK});
    for (const [place, {colour, dashed}] of [...lines.entries()].reverse()) {
      const look = {line_color: colour, line_width: dashed ? 1.5 : 2, line_dash: dashed ? [5, 4] : []};
      if (!ticks) plot.line({...xy, ...look, source: sources.lines[place]});
      plot.scatter({
        ...xy, source: sources.lines[place], size: field("size"), marker: field("marker"),
        fill_color: field("colour"), line_color: field("colour"),
      });
    }
    plot.scatter({...xy, source: sources.current, size: 14, fill_color: null, line_color: INK, line_width: 2});
    const strips = plot.quad({...box, source: sources.strips, fill_color: null, line_color: null});
    strips.hover_glyph = model("Quad", {...box, fill_color: INK, fill_alpha: 0.05, line_color: null});
    plot.add_tools(model("HoverTool", {
      renderers: [strips], point_policy: "follow_mouse", tooltips: (_, {index}) => this.tooltip(index),
    }));
    if (this.onPick) {
      plot.add_tools(model("TapTool", {renderers: [strips]}));
      sources.strips.selected.properties.indices.change.connect(() => {
        const [rank] = sources.strips.selected.indices;
        if (rank === undefined) return;
        sources.strips.selected.indices = [];
        this.onPick(this.order[rank]);
      });
    }
    this.style(plot, ticks, percent);

    const target = element("div");
    this.holder.replaceChildren(target);
    this.view = null;
    this.shown = mount(plot, target).then(mounted => {
      if (plot === this.plot) this.view = mounted.view;
      return mounted;
    }, error => plot === this.plot ? this.fail(error) : undefined);
  }

  style(plot, labels, percent) {
    const [[xAxis], [yAxis]] = [plot.below, plot.left];
    for (const axis of [xAxis, yAxis]) {
      axis.formatter = model("BasicTickFormatter");
      axis.formatter.doFormat = ticks => ticks.map(tickLabel);
      axis.ticker.desired_num_ticks = 5;
      axis.setv({
        axis_line_color: "#9aa5ae", major_tick_line_color: "#9aa5ae", minor_tick_line_color: null,
        major_tick_in: 0, major_label_text_color: QUIET, major_label_text_font_size: "12px",
      });
    }
    for (const grid of plot.center) grid.grid_line_color = labels && grid.dimension === 0 ? null : "#e8ecef";
    if (percent) xAxis.formatter.doFormat = ticks => ticks.map(tick => `${tickLabel(100 * tick)}%`);
    if (!labels) return;
    const step = Math.ceil(labels.length / MOST_TICK_LABELS);
    const cut = label => label.length > 18 ? `${label.slice(0, 17)}…` : label;
    xAxis.ticker = model("FixedTicker", {ticks: [...labels.keys()].filter(at => at % step === 0)});
    xAxis.formatter.doFormat = ticks => ticks.map(at => cut(labels[at]));
    if (labels.map(cut).join().length > 36) xAxis.major_label_orientation = 0.6;
  }
}

// A flagged case never shows a plain number.
function withFlag(text, value, flag) {
  return !flag ? text : Number.isNaN(value) ? flag : `${text} (${flag})`;
}
