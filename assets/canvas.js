// Paints Plotly's lines, markers and letters on a canvas over the plot, in about a millisecond
// where `Plotly.react` takes twenty to thirty.

/** @type {Record<string, string>} Plotly's symbols, for a radius of 1. */
const SYMBOLS = {
  circle: "M1 0A1 1 0 1 1-1 0A1 1 0 1 1 1 0",
  square: "M1 1H-1V-1H1Z",
  diamond: "M1.3 0 0 1.3-1.3 0 0-1.3Z",
  cross: "M1.2.4H.4V1.2H-.4V.4H-1.2V-.4H-.4V-1.2H.4V-.4H1.2Z",
  "triangle-right": "M-.5-1.15V1.15L1 0Z",
  "triangle-left": "M.5-1.15V1.15L-1 0Z",
  "triangle-down": "M-1.15-.5H1.15L0 1Z",
};
/** @type {Record<string, number[]>} In widths of the line, and at least 3 pixels. */
const DASHES = { dot: [1, 1], dash: [3, 3], dashdot: [3, 1, 1, 1] };
const FAR = 2e4; // pixels; dashing a line that leaves the plot by more takes long

/** @type {(canvas: HTMLCanvasElement, layout: Json, traces: Json[]) => void} */
export function paint(canvas, layout, traces) {
  const { xaxis, width, height, font } = layout;
  // Whole pixels, or the browser would stretch the picture.
  const [across, down] = [width, height].map((length) => Math.ceil(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  Object.assign(canvas.style, { width: `${across / devicePixelRatio}px`, height: `${down / devicePixelRatio}px` });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, across, down);
  pen.miterLimit = 2;
  const pixel = (/** @type {Json} */ axis, /** @type {number} */ value) =>
    axis._offset + Math.max(-FAR, Math.min(FAR, axis.c2p(value ?? Number.NaN) ?? Number.NaN));
  for (const { x, y, mode, line, marker, text, ...trace } of traces) {
    // "y2" runs from 0 to 1 over the first upright axis. Later ones are panels of their own.
    const isOverlay = trace.yaxis === "y2";
    const yaxis = layout[`yaxis${isOverlay ? "" : (trace.yaxis?.slice(1) ?? "")}`];
    if (!yaxis) continue;
    const up = (/** @type {number} */ k) =>
      isOverlay ? yaxis._offset + (1 - y[k]) * yaxis._length : pixel(yaxis, y[k]);
    const points = Array.from(x, (value, k) => [pixel(xaxis, value), up(k)]);
    pen.save();
    pen.beginPath();
    pen.rect(xaxis._offset, yaxis._offset, xaxis._length, yaxis._length);
    if (trace.cliponaxis !== false) pen.clip();
    pen.globalAlpha = (trace.opacity ?? 1) * (marker?.opacity ?? 1);
    if (mode.includes("lines")) {
      pen.beginPath();
      for (const [k, [a, b]] of points.entries())
        pen[Number.isNaN(points[k - 1]?.[0] + points[k - 1]?.[1]) ? "moveTo" : "lineTo"](a, b);
      pen.setLineDash(DASHES[line.dash]?.map((n) => n * Math.max(line.width, 3)) ?? line.dash?.match(/\d+/g) ?? []);
      Object.assign(pen, { strokeStyle: line.color, lineWidth: line.width, fillStyle: trace.fillcolor });
      if (trace.fill) pen.fill();
      if (line.width) pen.stroke();
    }
    for (const [k, [a, b]] of mode === "lines" ? [] : points.entries()) {
      const own = (/** @type {any} */ value) => (Array.isArray(value) ? value[k] : value);
      if (marker && !Number.isNaN(a + b)) {
        const [shape, radius] = [new Path2D(), marker.size / 2];
        shape.addPath(
          new Path2D(SYMBOLS[own(marker.symbol)] ?? SYMBOLS.circle),
          new DOMMatrix([radius, 0, 0, radius, a, b]),
        );
        Object.assign(pen, {
          fillStyle: own(marker.color),
          strokeStyle: marker.line?.color,
          lineWidth: marker.line?.width,
        });
        pen.fill(shape);
        if (marker.line) pen.stroke(shape);
      }
      if (!mode.includes("text") || !text[k]) continue;
      Object.assign(pen, {
        font: `${trace.textfont?.weight ?? 400} ${font.size}px ${font.family}`,
        textAlign: "right",
        fillStyle: trace.textfont?.color ?? font.color,
      });
      pen.fillText(
        text[k],
        a - (marker ? marker.size / 1.6 + 1 : 0),
        b - (marker ? marker.size / 1.6 + 1 : 0) - font.size / 4,
      );
    }
    pen.restore();
  }
}
