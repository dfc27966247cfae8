// Draws each <figure data-kind> from the JSON inside it. Plotly is given only what the visible
// span needs, and again after each zoom, so a million points cost no more than a few thousand.
(() => {
  "use strict";
  const COLUMNS = 1200;
  const FIRST_SHOWN = 6;
  const MOST_LINES = 32;
  const PALETTE = ["#2563eb", "#ea580c", "#16a34a", "#9333ea", "#0891b2", "#db2777", "#a16207", "#475569"];
  const BAND = "rgba(52,168,96,0.2)";
  const RED = "#d12b2b";
  const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]] };

  // Plotly reads tags and templates in its labels.
  const literal = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const colour = (index) => PALETTE[index % PALETTE.length];

  function element(parent, name, properties) {
    return parent.appendChild(Object.assign(document.createElement(name), properties));
  }

  function unpacker(arrays) {
    const unpack = (index, Type) => {
      if (typeof arrays[index] === "string") {
        const text = atob(arrays[index]);
        const bytes = new Uint8Array(text.length);
        for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
        arrays[index] = new Type(bytes.buffer);
      }
      return arrays[index];
    };
    return ([time, values]) => [unpack(time, Float64Array), unpack(values, Float32Array)];
  }

  function firstAtOrAfter(time, moment) {
    let low = 0, high = time.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (time[middle] < moment) low = middle + 1; else high = middle;
    }
    return low;
  }

  // The first, lowest, highest and last point of each column, and any gap: no spike is lost.
  function visible([time, values], span) {
    const [from, to] = span ?? [time[0], time[time.length - 1]];
    const stop = Math.min(firstAtOrAfter(time, to) + 2, time.length);
    const width = (to - from) / COLUMNS, x = [], y = [];
    for (let i = Math.max(firstAtOrAfter(time, from) - 1, 0); i < stop; ) {
      const first = i, end = time[i] + width;
      let low = i, high = i, gap = i;
      for (i++; i < stop && time[i] < end && Number.isFinite(values[first]); i++) {
        if (values[i] < values[low]) low = i;
        if (values[i] > values[high]) high = i;
        if (!Number.isFinite(values[i])) gap = i;
      }
      for (const kept of [...new Set([first, low, high, gap, i - 1])].sort((a, b) => a - b)) {
        x.push(time[kept]);
        y.push(values[kept]);
      }
    }
    return { x, y };
  }

  function axis(unit, more) {
    return {
      exponentformat: "SI", minexponent: 2, ticksuffix: unit, hoverformat: ".5~s", zeroline: false,
      gridcolor: "#edf0f4", automargin: true, ticklabelstandoff: 6, ...more,
    };
  }

  function layout(more) {
    return {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5d6b7c" },
      margin: { l: 64, r: 16, t: 34, b: 30 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { namelength: 60 },
      ...more,
    };
  }

  // `describe` gives the traces, each with a `curve` in place of x and y, and the rest of the layout.
  function timeChart(figure, data, describe) {
    const plot = figure.querySelector(".plot"), unpack = unpacker(data.arrays);
    let span = null, zooms = 0;
    function draw() {
      const [traces, more] = describe();
      const lines = traces.map(({ curve, ...trace }) => ({ mode: "lines", ...trace, ...visible(unpack(curve), span) }));
      const range = span ? { range: [...span] } : { autorange: true };
      const xaxis = axis("s", { anchor: more.yaxis2 ? "y2" : "y", ...range });
      return Plotly.react(plot, lines, layout({ hovermode: "x unified", uirevision: zooms, xaxis, ...more }), CONFIG);
    }
    draw().then(() => plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
      span = change["xaxis.autorange"] ? null : [...plot.layout.xaxis.range];
      draw();
    }));
    element(figure.querySelector(".tools"), "span", { className: "hint", textContent: "Drag to zoom, double-click to go back" });
    return { draw, zoom(to) { span = to; zooms++; draw(); } };
  }

  function signals(figure, data, tools) {
    const shown = new Set(data.signals.slice(0, FIRST_SHOWN));
    const filter = data.signals.length > 12 && element(tools, "input", { type: "search", placeholder: "Find a signal" });
    const buttons = data.signals.map((signal, index) => {
      const button = element(tools, "button", { textContent: signal.name, ariaPressed: shown.has(signal) });
      button.style.setProperty("--colour", (signal.colour = colour(index)));
      button.onclick = () => {
        if (!shown.delete(signal)) shown.add(signal);
        button.ariaPressed = shown.has(signal);
        chart.draw();
      };
      return button;
    });
    if (filter) filter.oninput = () => buttons.forEach((b) => (b.hidden = !b.textContent.includes(filter.value.toLowerCase())));
    const chart = timeChart(figure, data, () => {
      const units = [...new Set([...shown].map((signal) => signal.unit))].sort().reverse();
      const traces = [...shown].map((signal) => ({
        curve: signal.runs[0], name: literal(signal.name), line: { width: 1.6, color: signal.colour },
        yaxis: signal.unit === units[0] ? "y" : "y2",
      }));
      const axes = units.length > 1
        ? { yaxis: axis("V", { domain: [0.36, 1] }), yaxis2: axis("A", { domain: [0, 0.3] }) }
        : { yaxis: axis(units[0]) };
      return [traces, { showlegend: false, ...axes }];
    });
  }

  function overlay(figure, data, tools) {
    const choice = element(tools, "select", { ariaLabel: "Signal", onchange: () => chart.draw() });
    data.signals.forEach((signal) => element(choice, "option", { textContent: signal.name }));
    const shade = (index) => data.runs.length > PALETTE.length ? `hsl(${230 - (215 * index) / data.runs.length},70%,45%)` : colour(index);
    const chart = timeChart(figure, data, () => {
      const signal = data.signals[choice.selectedIndex];
      const traces = signal.runs.map((curve, index) => ({ curve, name: literal(data.runs[index]), line: { width: 1.3, color: shade(index) } }));
      return [traces.filter((trace) => trace.curve), { yaxis: axis(signal.unit), hovermode: "closest", legend: {} }];
    });
  }

  function comparison(figure, data, tools) {
    let signal;
    const rows = [...figure.querySelectorAll("tr[data-signal]")];
    function choose(index) {
      signal = data.signals[index];
      rows.forEach((row) => row.classList.toggle("chosen", Number(row.dataset.signal) === index));
    }
    choose(0);
    rows.forEach((row) => (row.onclick = () => { choose(Number(row.dataset.signal)); chart.draw(); }));
    element(tools, "button", { textContent: "Zoom to the worst point" }).onclick = () => {
      const [time] = unpacker(data.arrays)(signal.reference), reach = (time[time.length - 1] - time[0]) / 40;
      if (signal.worst !== null) chart.zoom([Math.max(signal.worst - reach, time[0]), Math.min(signal.worst + reach, time[time.length - 1])]);
    };
    element(tools, "button", { textContent: "Whole run", onclick: () => chart.zoom(null) });
    const chart = timeChart(figure, data, () => {
      const edge = { line: { width: 0 }, hoverinfo: "skip", legendgroup: "band" };
      const traces = [
        { curve: signal.low, ...edge, showlegend: false },
        { curve: signal.high, ...edge, name: "tolerance", fill: "tonexty", fillcolor: BAND },
        { curve: signal.reference, name: literal(data.labels[1]), line: { width: 1.4, color: "#1b2430", dash: "4px,3px" } },
        { curve: signal.result, name: literal(data.labels[0]), line: { width: 1.6, color: colour(0) } },
        { curve: signal.error, name: "error", yaxis: "y2", line: { width: 1.3, color: RED } },
      ];
      const shapes = [{
        type: "rect", xref: "paper", x0: 0, x1: 1, yref: "y2", y0: -signal.allowed, y1: signal.allowed,
        fillcolor: BAND, line: { width: 0 }, layer: "below",
      }];
      if (signal.worst !== null) {
        shapes.push({ type: "line", x0: signal.worst, x1: signal.worst, yref: "paper", y0: 0, y1: 1, line: { width: 1, color: RED, dash: "dot" } });
      }
      const panel = (text, domain) => axis(signal.unit, { title: { text, standoff: 14 }, domain, uirevision: signal.name });
      return [traces, { shapes, yaxis: panel(literal(signal.name), [0.34, 1]), yaxis2: panel("error", [0, 0.27]) }];
    });
  }

  function errors(figure, data) {
    const traces = data.networks.map(({ name, points }, index) => ({
      name: literal(name), x: points.map(([frequency]) => frequency), y: points.map(([, error]) => error),
      mode: "lines", line: { width: 1.6, color: colour(index) },
    }));
    const band = {
      type: "line", x0: data.band, x1: data.band, yref: "paper", y0: 0, y1: 1, name: "edge of the band",
      showlegend: true, line: { width: 1, color: "#5d6b7c", dash: "dot" },
    };
    Plotly.newPlot(figure.querySelector(".plot"), traces, layout({
      showlegend: true, shapes: data.band ? [band] : [], xaxis: axis("Hz", { type: "log", dtick: 1 }),
      yaxis: axis(" %", { type: "log", exponentformat: "power", hoverformat: ".3g", title: { text: "model error", standoff: 14 } }),
    }), CONFIG);
  }

  // What one `plot` command of a script asks for. Its x need not rise, so every stored point is drawn.
  function curves(figure, data) {
    const unpack = unpacker(data.arrays);
    const traces = data.curves.map(({ name, points }, index) => {
      const [x, y] = unpack(points).map((values) => Array.from(values));
      return { name: literal(name), x, y, mode: x.length > 1 ? "lines" : "markers", line: { width: 1.6, color: colour(index) } };
    });
    const titled = (text, log) => axis("", { type: log ? "log" : "linear", title: { text: literal(text), standoff: 14 } });
    const axes = { xaxis: titled(data.x, data.logarithmic), yaxis: titled(data.y, false) };
    Plotly.newPlot(figure.querySelector(".plot"), traces, layout({ showlegend: true, hovermode: "closest", ...axes }), CONFIG);
  }

  // A line joins the runs that differ in the chosen condition alone. Seeds have no order, so they are counted.
  function spread(figure, data, tools) {
    const menu = (label, names) => {
      const select = element(tools, "select", { ariaLabel: label, onchange: () => draw() });
      names.forEach((name) => element(select, "option", { textContent: name }));
      return select;
    };
    const measurement = menu("Measurement", data.measurements.map(([name]) => name));
    const view = menu("View", [...data.conditions.map(([name]) => `against ${name}`), "histogram"]);
    const counts = [...data.conditions.map(([name, values]) => (name === "seed" ? 0 : new Set(values).size)), 1];
    view.selectedIndex = counts.lastIndexOf(Math.max(...counts)); // the finest axis, or else the histogram
    const titled = (text, more) => axis("", { title: { text: literal(text), standoff: 14 }, ...more });
    const drawn = data.conditions.some(([name]) => name === "seed");

    function against([condition, x], y) {
      const others = data.conditions.filter(([name]) => name !== condition && name !== "seed"), groups = new Map();
      const named = typeof x[0] === "string";
      x.forEach((_, run) => {
        const key = others.map(([name, values]) => `${name}=${values[run]}`).join(", ");
        if (!groups.has(key)) groups.set(key, []);
        groups.get(key).push(run);
      });
      const few = groups.size <= MOST_LINES;
      const traces = (few ? [...groups] : [["", [...x.keys()]]]).map(([key, runs], index) => {
        if (!named) runs.sort((a, b) => x[a] - x[b]);
        return {
          name: literal(key), x: runs.map((run) => (named ? literal(x[run]) : x[run])), y: runs.map((run) => y[run]),
          text: runs.map((run) => literal(data.runs[run])), mode: few && !named && !drawn ? "lines+markers" : "markers",
          marker: { size: 7, color: colour(index), symbol: Math.floor(index / PALETTE.length) }, line: { width: 1.3 },
        };
      });
      return [traces, titled(condition, { type: named ? "category" : "linear" })];
    }

    function draw() {
      const [name, values] = data.measurements[measurement.selectedIndex], condition = data.conditions[view.selectedIndex];
      const bars = { type: "histogram", x: values.filter((value) => value !== null), marker: { color: colour(0) } };
      const [traces, xaxis] = condition ? against(condition, values) : [[bars], titled(name)];
      const more = { xaxis, yaxis: titled(condition ? name : "runs"), bargap: 0.05, hovermode: "closest", legend: {} };
      Plotly.react(figure.querySelector(".plot"), traces, layout(more), CONFIG);
    }
    draw();
  }

  const KINDS = { signals, overlay, comparison, errors, curves, spread };
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (!isIntersecting) continue;
      watcher.unobserve(target);
      KINDS[target.dataset.kind](target, JSON.parse(target.querySelector("script").textContent), target.querySelector(".tools"));
    }
  }, { rootMargin: "2000px" });
  document.querySelectorAll("figure").forEach((figure) => watcher.observe(figure));
})();
