// Zooms the timeline from the whole case to a few seconds, and draws the ECG under it.
"use strict";
(() => {
  const SHORTEST_S = 2;
  const LONGEST_ECG_S = 5400;
  const FULL_SCALES_MV = [0.5, 1, 2, 4, 8];
  const TICK_PX = 75;

  const data = JSON.parse(document.getElementById("case").textContent);
  const figure = document.getElementById("timeline");
  const lanes = figure.querySelector(".lanes");
  const plot = figure.querySelector(".over");
  const canvases = [...figure.querySelectorAll("canvas")];
  const tileSize = data.tileS * data.hz;
  const tiles = new Map(); // by number: the raw and the cleaned ECG in mV, or null until unpacked
  let [from, to] = data.view;
  let frame = 0;

  const clock = (t) => `${Math.floor(t / 60)}:${String(Math.floor(t % 60)).padStart(2, "0")}`;
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const left = (t) => `${(100 * (t - from)) / (to - from)}%`;

  function show(start, length) {
    const [first, last] = data.whole;
    length = Math.min(Math.max(length, SHORTEST_S), last - first);
    from = clamp(start, first, last - length);
    to = from + length;
    redraw();
  }

  function redraw() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => {
      drawLanes(plot.clientWidth);
      drawEcg();
    });
  }

  // `share` is the place across the plot that stays still.
  function zoom(factor, share = 0.5) {
    const length = Math.max((to - from) * factor, SHORTEST_S);
    show(from + share * (to - from - length), length);
  }

  const move = (share) => show(from + share * (to - from), to - from);

  function drawLanes(width) {
    for (const svg of lanes.querySelectorAll("svg")) {
      svg.setAttribute("viewBox", `${from} 0 ${to - from} ${svg.viewBox.baseVal.height}`);
    }
    for (const shock of lanes.querySelectorAll(".shock")) {
      const t = Number(shock.dataset.t);
      shock.style.left = left(t);
      shock.hidden = t < from || t > to;
    }
    const step = data.ticksS.find((s) => (width * s) / (to - from) >= TICK_PX) ?? to - from;
    const ticks = [];
    for (let t = Math.ceil(from / step) * step; t <= to; t += step) {
      ticks.push(Object.assign(document.createElement("span"), { textContent: clock(t) }));
      ticks.at(-1).style.left = left(t);
    }
    lanes.querySelector(".ticks").replaceChildren(...ticks);
    lanes.style.setProperty("--dot", `${clamp((2 * width) / (to - from), 1.6, 5)}px`);
    figure.querySelector("output").textContent = `${clock(from)}–${clock(to)}`;
  }

  // The format is that of aed/review/tracing.py.
  async function unpack(number) {
    tiles.set(number, null);
    const packed = Uint8Array.from(atob(data.tiles[number]), (letter) => letter.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const mv = new Float32Array(2 * tileSize);
    for (let n = 0, count = 0; n < mv.length; n++) {
      count = ((count + bytes[n] + 256 * bytes[mv.length + n] - 128) << 16) >> 16;
      mv[n] = count === data.missing ? NaN : count * data.stepMv;
    }
    const raw = mv.subarray(0, tileSize);
    tiles.set(number, [raw, mv.subarray(tileSize).map((artifact, n) => raw[n] - artifact)]);
    redraw();
  }

  // The raw and the cleaned ECG from one sample to another, and whether any was left out.
  function samples(first, last) {
    const rows = canvases.map(() => new Float32Array(last - first).fill(NaN));
    let isLeftOut = false;
    for (let number = Math.floor(first / tileSize); number * tileSize < last; number++) {
      const offset = number * tileSize - first;
      isLeftOut ||= data.tiles[number] === "";
      if (data.tiles[number] && !tiles.has(number)) unpack(number);
      tiles.get(number)?.forEach((row, k) => {
        rows[k].set(row.subarray(Math.max(-offset, 0), last - first - offset), Math.max(offset, 0));
      });
    }
    return { rows, isLeftOut };
  }

  // The middle of the raw ECG, and a full scale that the swing after a shock does not decide.
  function scaleOf(raw) {
    const every = Math.ceil(raw.length / 4000);
    const sorted = raw.filter((mv, n) => n % every === 0 && !Number.isNaN(mv)).sort();
    const at = (share) => sorted[Math.floor(share * sorted.length)] ?? 0;
    const peak = Math.min(Math.max(at(0.99) - at(0.5), at(0.5) - at(0.01)), 4 * (at(0.75) - at(0.25)) + 0.5);
    return [at(0.5), FULL_SCALES_MV.find((mv) => mv >= peak) ?? FULL_SCALES_MV.at(-1)];
  }

  function drawEcg() {
    const isFar = to - from > LONGEST_ECG_S;
    const first = Math.floor((from - data.startS) * data.hz);
    const { rows, isLeftOut } = samples(first, isFar ? first : Math.ceil((to - data.startS) * data.hz) + 1);
    const [level, scale] = scaleOf(rows[0]);
    canvases.forEach((canvas, k) => {
      const [width, height] = [canvas.clientWidth, canvas.clientHeight];
      [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      const x = (n) => (width * (data.startS + (first + n) / data.hz - from)) / (to - from);
      trace(pen, rows[k], x, (mv) => (height / 2) * (1 - (mv - level) / scale));
      pen.font = "13px system-ui, sans-serif";
      if (isFar || isLeftOut) pen.fillText(isFar ? canvas.dataset.far : canvas.dataset.leftOut, 8, 18);
      const size = `±${scale.toLocaleString(document.documentElement.lang)} mV`;
      canvas.previousElementSibling.querySelector("small").textContent = isFar || !data.isInMv ? "" : size;
    });
  }

  // Where samples are denser than pixels, each pixel gets their lowest and their highest.
  function trace(pen, row, x, y) {
    const each = Math.max(Math.floor(0.5 / (x(1) - x(0))), 1);
    let isDown = false;
    pen.beginPath();
    for (let n = 0; n < row.length; n += each) {
      let [low, high] = [Infinity, -Infinity];
      for (const mv of row.subarray(n, n + each)) {
        if (mv < low) low = mv;
        if (mv > high) high = mv;
      }
      if (low <= high) {
        pen[isDown ? "lineTo" : "moveTo"](x(n), y(low));
        pen.lineTo(x(n), y(high));
      }
      isDown = low <= high;
    }
    pen.strokeStyle = pen.fillStyle = "#1c2430";
    pen.lineJoin = "round";
    pen.stroke();
  }

  const KEYS = {
    "+": () => zoom(0.5),
    "=": () => zoom(0.5),
    "-": () => zoom(2),
    0: () => show(0, Infinity),
    ArrowLeft: () => move(-0.25),
    ArrowRight: () => move(0.25),
  };
  figure.addEventListener("keydown", (event) => {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  for (const button of figure.querySelectorAll("button")) button.onclick = KEYS[button.dataset.key];

  const shareAt = (x) => (x - plot.getBoundingClientRect().left) / plot.clientWidth;
  lanes.addEventListener("dblclick", (event) => zoom(0.25, shareAt(event.clientX)));
  lanes.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaMode ? 30 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move((pixels * event.deltaX) / plot.clientWidth);
    else zoom(Math.exp((pixels * event.deltaY) / 300), shareAt(event.clientX));
  }, { passive: false });

  // One pointer drags. With two, the time under the other one stays still.
  const pointers = new Map();
  lanes.addEventListener("pointerdown", (event) => {
    pointers.set(event.pointerId, event.clientX);
    lanes.setPointerCapture(event.pointerId);
  });
  lanes.addEventListener("pointermove", ({ pointerId, clientX }) => {
    if (!pointers.has(pointerId)) return;
    const before = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    const apart = (x) => Math.max(Math.abs(x - other), 10);
    if (other === undefined) move((before - clientX) / plot.clientWidth);
    else zoom(apart(before) / apart(clientX), shareAt(other));
    pointers.set(pointerId, clientX);
  });
  for (const name of ["pointerup", "pointercancel"]) {
    lanes.addEventListener(name, (event) => pointers.delete(event.pointerId));
  }

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-from]");
    if (!link) return;
    event.preventDefault();
    show(Number(link.dataset.from), link.dataset.to - link.dataset.from);
    figure.scrollIntoView({ block: "nearest" });
    lanes.focus({ preventScroll: true });
  });

  // Paper always shows the episode, whatever the screen was zoomed to.
  addEventListener("beforeprint", () => {
    const zoomed = [from, to];
    cancelAnimationFrame(frame);
    [from, to] = data.view;
    drawLanes(TICK_PX * 11);
    addEventListener("afterprint", () => show(zoomed[0], zoomed[1] - zoomed[0]), { once: true });
  });
  addEventListener("resize", redraw);

  for (const part of figure.querySelectorAll(".tools, .live")) part.hidden = false;
  redraw();
})();
