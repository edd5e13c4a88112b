// The constraint graph beside the tree. It marks the variables of whatever is picked.

const MAX_NAMED_VARIABLES = 40;

/** The variables and constraints to mark for an agent, a link or a step, and what they are. */
function markedBy(run, target, moment) {
  if (target?.is === "agent" || target?.is === "fault") {
    const agent = target.agent ?? target;
    if (!run.hasTree) return [agent.owns, [], `The variables of ${agent.name}.`];
    const constraints = agent.psi.map(({ constraint }) => constraint);
    return [agent.chi, constraints, `The variables (χ) and constraints (ψ) of ${agent.name}.`];
  }
  if (target?.is === "link") {
    if (!target.separator) return [[...target.parent.owns, ...target.child.owns], [], "The variables of the two agents."];
    return [target.separator, [], "The separator: the variables that both agents have."];
  }
  if (target?.is === "message") {
    const named = target.fields.map(([name]) => run.variableNamed.get(name)).filter(Boolean);
    const variables = [...target.tables.flatMap((table) => table.scope), ...named];
    if (variables.length) return [variables, [], "The variables that the message is about."];
  }
  if (target?.is === "change" && target.variables.length + target.constraints.length > 0) {
    const about = [...target.variables, ...target.constraints.flatMap(({ scope }) => scope)];
    return [about, target.constraints, "What the step adds or changes."];
  }
  if (target?.is === "round") return [[...moment.changed.keys()], [], "Colours are values. The marked ones have just changed."];
  const wide = run.constraints.some(({ scope }) => scope.length > 2);
  return [[], [], `Variables, joined by their constraints.${wide ? " A square is one on three or more." : ""}`];
}

function createVariableGraph(run) {
  const { variables } = run;
  if (!variables[0]?.place) return null;
  const picture = svg("svg.variables", { role: "img", "aria-label": "Constraint graph" });
  const caption = html("figcaption.note");
  const [base, marks] = [svg("g"), svg("g")];
  fill(picture, base, marks);
  let [at, target, moment] = [null, null, null];
  let radius;

  function drawConstraints(selector, constraints) {
    const [lines, squares] = [[], []];
    for (const { scope } of constraints) {
      const points = scope.filter(({ place }) => place).map(at);
      if (points.length === 2) lines.push(`M${pair(points[0])}L${pair(points[1])}`);
      if (points.length <= 2) continue;
      const middle = [0, 1].map((axis) => sumOf(points, (point) => point[axis]) / points.length);
      lines.push(points.map((point) => `M${pair(middle)}L${pair(point)}`).join(""));
      squares.push(middle);
    }
    const many = run.constraints.length > 150 ? ".many" : "";
    return svg(selector + many, svg("path", { d: lines.join("") }), svg("path.squares", { d: dotsAt(squares) }));
  }

  function draw() {
    const [some, constraints, text] = markedBy(run, target, moment);
    caption.textContent = text;
    if (!at) return;
    const marked = new Set(some.filter(({ place }) => place));
    const values = moment?.values ?? new Map();
    picture.classList.toggle("valued", values.size > 0);
    const claim = createSpace();
    const named = variables.length > MAX_NAMED_VARIABLES ? [...marked].slice(0, 12) : [...new Set([...marked, ...variables])];
    const label = (variable) => {
      const name = shortened(variable.name, 12) + (variables.length <= 12 && values.has(variable) ? `=${shortened(values.get(variable), 5)}` : "");
      const [x, y] = at(variable);
      const size = { width: name.length * 6.4 + 2, height: 12 };
      const point = [[x, y - radius - 8], [x, y + radius + 8]].find((place) => claim(place, size));
      return point && svg(`text${marked.has(variable) ? ".marked" : ""}`, { x: clamp(point[0], size.width / 2, picture.clientWidth - size.width / 2), y: point[1] + 4 }, name);
    };
    if (variables.length <= MAX_NAMED_VARIABLES) variables.forEach((each) => claim(at(each), { width: radius, height: radius }));
    fill(
      marks,
      drawConstraints("g.constraints.marked", constraints),
      svg("path.dots.marked", { d: dotsAt([...marked].map(at)), "stroke-width": 2 * radius + 6 }),
      drawDots(variables, at, 2 * radius, (variable) => run.colourOf(values.get(variable))),
      named.map(label),
    );
  }

  new ResizeObserver(([{ contentRect: { width, height } }]) => {
    if (!width) return;
    const spans = [0, 1].map((axis) => maxOf(variables, ({ place }) => place[axis]));
    const axes = height > width === spans[0] > spans[1] ? [1, 0] : [0, 1]; // the longer sides together
    const rooms = [width - 64, height - 48];
    const steps = axes.map((axis, side) => Math.min(rooms[side] / (spans[axis] || 1), 90));
    at = ({ place }) => axes.map((axis, side) => [width, height][side] / 2 + (place[axis] - spans[axis] / 2) * steps[side]);
    radius = clamp(Math.min(...steps) / 4, 1.5, 5);
    fill(base, drawConstraints("g.constraints", run.constraints));
    draw();
  }).observe(picture);

  const title = html("h2", run.hasTree ? "Constraint graph" : "Variables");
  const element = html("figure.variable-graph", title, html("div.frame", picture), caption, saveButtons(picture, "constraints"));
  return { element, show: (next, now) => (([target, moment] = [next, now]), draw()) };
}
