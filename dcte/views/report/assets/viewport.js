// Zoom and pan. Zooming spreads the agents out; lines and labels keep their size.

/** One direction of the view: maps places on the grid to pixels. */
function createAxis({ span, pixels, margin, comfortable, widest }) {
  const room = Math.max(pixels - 2 * margin, 1);
  const fitted = span ? Math.min(room / span, widest) : widest;
  const axis = {
    step: fitted,
    centre: span / 2,
    maxZoom: Math.max(comfortable / fitted, 1),
    toPixel: (place) => pixels / 2 + (place - axis.centre) * axis.step,
    shows: (pixel, slack) => pixel >= -slack && pixel <= pixels + slack,
    moveTo(centre) {
      const half = Math.min(room / 2 / axis.step, span / 2);
      axis.centre = clamp(centre, half, span - half);
    },
    panBy: (distance) => axis.moveTo(axis.centre - distance / axis.step),
    zoomTo(zoom, pixel = pixels / 2) {
      const place = axis.centre + (pixel - pixels / 2) / axis.step;
      axis.step = fitted * Math.min(zoom, axis.maxZoom);
      axis.moveTo(place - (pixel - pixels / 2) / axis.step);
    },
  };
  return axis;
}

function createViewport(agents, width, height, labelWidth, isTree) {
  const { sideways } = (isTree ? placeTree : placeGraph)(agents, width, height, labelWidth);
  const [columns, rows] = [maxOf(agents, (a) => a.column), maxOf(agents, (a) => a.row)];
  const roomForCards = isTree && width / (columns + 1) >= CARD_ROOM.x && height / (rows + 1) >= CARD_ROOM.y;
  const x = createAxis({
    span: columns,
    pixels: width,
    margin: (roomForCards ? CARD.width : labelWidth) / 2 + 14,
    comfortable: labelWidth + (sideways ? 90 : 14),
    widest: 400,
  });
  const y = createAxis({
    span: rows,
    pixels: height,
    margin: roomForCards ? CARD.height / 2 + 10 : 28,
    comfortable: isTree && sideways ? 40 : 76,
    widest: 130,
  });
  const view = {
    x, y, width, sideways, roomForCards,
    zoom: 1,
    maxZoom: Math.max(x.maxZoom, y.maxZoom),
    at: (agent) => [x.toPixel(agent.column), y.toPixel(agent.row)],
    shows: ([left, top], slack = 0) => x.shows(left, slack) && y.shows(top, slack),
    zoomBy(factor, [left, top] = []) {
      view.zoom = clamp(view.zoom * factor, 1, view.maxZoom);
      x.zoomTo(view.zoom, left);
      y.zoomTo(view.zoom, top);
    },
    centreOn(agent) {
      x.moveTo(agent.column);
      y.moveTo(agent.row);
    },
    /** The four points of the Bézier curve between two agents. */
    curve(from, to) {
      const [start, end] = [view.at(from), view.at(to)];
      const middle = [(start[0] + end[0]) / 2, (start[1] + end[1]) / 2];
      const bend = ([left, top]) => (!isTree ? middle : sideways ? [middle[0], top] : [left, middle[1]]);
      return [start, bend(start), bend(end), end];
    },
    crosses([start, , , end]) {
      const overlaps = (one, other, size) => Math.max(one, other) >= 0 && Math.min(one, other) <= size;
      return overlaps(start[0], end[0], width) && overlaps(start[1], end[1], height);
    },
  };
  return view;
}

function pointOn(curve, t) {
  const weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t ** 3];
  return [0, 1].map((axis) => weights.reduce((sum, weight, i) => sum + weight * curve[i][axis], 0));
}

function distanceTo(curve, [left, top], limit) {
  const [start, , , end] = curve;
  const outside = (value, one, other) =>
    value < Math.min(one, other) - limit || value > Math.max(one, other) + limit;
  if (outside(left, start[0], end[0]) || outside(top, start[1], end[1])) return Infinity;
  let least = Infinity;
  let [x0, y0] = start;
  for (let piece = 1; piece <= 12; piece++) {
    const [x1, y1] = pointOn(curve, piece / 12);
    const [dx, dy] = [x1 - x0, y1 - y0];
    const along = clamp(((left - x0) * dx + (top - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    least = Math.min(least, Math.hypot(x0 + along * dx - left, y0 + along * dy - top));
    [x0, y0] = [x1, y1];
  }
  return least;
}

/** Turns pointer events on `stage` into drags, clicks, hovers and zooms, in the stage's pixels. */
function watchPointer(stage, { drag, click, hover, zoom }) {
  const where = (event) => {
    const box = stage.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  let held = null;
  let dragged = false;
  stage.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    [held, dragged] = [where(event), false];
    stage.setPointerCapture(event.pointerId);
  });
  stage.addEventListener("pointermove", (event) => {
    const point = where(event);
    if (!held) return hover(point);
    const [dx, dy] = [point[0] - held[0], point[1] - held[1]];
    if (!dragged && Math.hypot(dx, dy) < 4) return;
    [held, dragged] = [point, true];
    drag(dx, dy);
  });
  stage.addEventListener("pointerup", (event) => {
    if (held && !dragged) click(where(event));
    held = null;
  });
  stage.addEventListener("pointercancel", () => (held = null));
  stage.addEventListener("dblclick", (event) => zoom(2.5, where(event)));
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), where(event));
  };
  stage.addEventListener("wheel", onWheel, { passive: false });
}
