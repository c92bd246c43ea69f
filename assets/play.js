// Moves a cursor along the time series and a dot along the phase portrait, from the drawn data.
(() => {
  const LAP_MS = 10000;
  let frame = null;

  const traceOf = (plot, meta) => plot?.data?.find((trace) => trace.meta === meta);

  function marker(plot, id) {
    return plot.querySelector(`#${id}`) ?? plot.appendChild(Object.assign(document.createElement("div"), { id }));
  }

  // The run's coordinates at time t; NaN in a stretch that is not drawn.
  function pointAt(run, t) {
    const times = run.customdata;
    const after = Math.max(1, times.findIndex((time) => time >= t));
    const share = (t - times[after - 1]) / (times[after] - times[after - 1]);
    const between = (values) => values && values[after - 1] + share * (values[after] - values[after - 1]);
    return share <= 1 ? [run.x, run.y, run.z].map(between) : [NaN, NaN, NaN];
  }

  const pixel = (axis, value) => {
    const offset = axis.c2p(value);
    return offset >= 0 && offset <= axis._length ? axis._offset + offset : NaN;
  };

  function showAt(series, t) {
    const { xaxis, yaxis } = series._fullLayout;
    const cursor = marker(series, "time-cursor");
    cursor.dataset.time = t;
    cursor.hidden = Number.isNaN(pixel(xaxis, t));
    Object.assign(cursor.style, { left: `${pixel(xaxis, t)}px`, top: `${yaxis._offset}px`, height: `${yaxis._length}px` });

    const portrait = document.getElementById("portrait");
    const run = traceOf(portrait, "run:0");
    if (!run) return;
    const [x, y, z] = pointAt(run, t);
    const layout = portrait._fullLayout;
    const [left, top] = layout.scene ? projected(layout, [x, y, z]) : [pixel(layout.xaxis, x), pixel(layout.yaxis, y)];
    const dot = marker(portrait, "state-dot");
    dot.hidden = Number.isNaN(left + top);
    Object.assign(dot.style, { left: `${left}px`, top: `${top}px` });
  }

  // Where a 3D point is on the screen. Moving a trace instead would redraw the whole scene.
  function projected({ scene: { _scene: scene }, width, height }, point) {
    const camera = scene?.glplot?.cameraParams;
    if (!camera) return [NaN, NaN];
    const apply = (vector, matrix) => [0, 1, 2, 3].map((i) => vector.reduce((sum, v, j) => sum + matrix[4 * j + i] * v, 0));
    const scaled = [...point.map((value, k) => value * scene.dataScale[k]), 1];
    const [x, y, , w] = [camera.model, camera.view, camera.projection].reduce(apply, scaled);
    return [((1 + x / w) * width) / 2, ((1 - y / w) * height) / 2];
  }

  function stop(button) {
    cancelAnimationFrame(frame);
    frame = null;
    button.setAttribute("aria-pressed", false);
    for (const id of ["time-cursor", "state-dot"]) document.getElementById(id)?.remove();
  }

  function play(button) {
    const began = performance.now();
    const step = () => {
      const series = document.getElementById("time-series");
      if (!button.isConnected) return stop(button);
      const share = ((performance.now() - began) / LAP_MS) % 1;
      if (series._fullLayout) showAt(series, share * window.ecoepi.scene.current.horizon);
      frame = requestAnimationFrame(step);
    };
    button.setAttribute("aria-pressed", true);
    step();
  }

  document.addEventListener("click", ({ target }) => {
    if (target.id === "play") (frame === null ? play : stop)(target);
  });
})();
