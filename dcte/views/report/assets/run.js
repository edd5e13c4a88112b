// Unpacks what payload.py wrote for one run into objects that point at each other.

const SUMS = ["messages", "tuples", "bytes", "lost", "resent", "unfiltered"];

/** The style that a message type is drawn in. */
function kindOf(type, forming) {
  if (forming) return "forming";
  return { CF: "cf", UTIL: "cf", SS: "ss", VALUE: "ss", UB: "ub", ACK: "ack" }[type.toUpperCase()] ?? "other";
}

/** A function that makes the object for an id the first time, and then finds it. */
function registry(make) {
  const made = new Map();
  const get = (id) => made.get(id) ?? made.set(id, make(id)).get(id);
  return Object.assign(get, { all: () => [...made.values()] });
}

function unpackRun(packed, names) {
  const variable = registry((id) => ({ name: names[id] }));
  const agent = registry((id) => (
    { is: "agent", id, name: names[id], chi: [], psi: [], owns: [], links: [], up: null, down: [] }
  ));
  packed.agents.forEach((id, place) => (agent(id).place = packed.places?.[place]));
  const variables = packed.variables.map(([id, size, owner], place) => {
    if (owner !== null) agent(owner).owns.push(variable(id));
    return Object.assign(variable(id), { size, place: packed.variablePlaces?.[place] });
  });
  const constraint = registry((id) => ({ name: names[id], scope: [] }));
  const constraints = packed.constraints.map(([id, scope]) => Object.assign(constraint(id), { scope: scope.map(variable) }));
  for (const [id, chi, psi] of packed.tree?.clusters ?? []) {
    agent(id).chi = chi.map(variable);
    agent(id).psi = psi.map(([f, pieces]) => ({ ...constraint(f), constraint: constraint(f), pieces }));
  }
  for (const [id, work, peak] of packed.outcome?.loads ?? []) Object.assign(agent(id), { work, peak });

  const byEnds = new Map();
  const ends = (one, other) => Math.min(one, other) * names.length + Math.max(one, other);
  // In a graph, a link's `parent` and `child` are just its two ends.
  const links = packed.links.map(([parent, child, separator, shares, ...rest]) => {
    const link = { is: "link", parent: agent(parent), child: agent(child), shares, ...sums(rest) };
    link.separator = separator?.map(variable);
    link.parent.links.push(link);
    link.child.links.push(link);
    if (packed.tree) {
      link.child.up = link;
      link.parent.down.push(link);
    }
    byEnds.set(ends(parent, child), link);
    return link;
  });
  const route = (from, to, type) => (
    { from: agent(from), to: agent(to), type: names[type], link: byEnds.get(ends(from, to)) ?? null }
  );

  const messages = packed.messages.map((row) => unpackMessage(row, names, route, variable));
  const bySeq = new Map(messages.map((message) => [message.seq, message]));
  const faults = packed.faults.map(([after, event, id, time, sentence]) => {
    if (event === "crash") agent(id).crashed = true;
    return { is: "fault", seq: after + 0.5, event, agent: agent(id), time, sentence };
  });
  const steps = [...messages, ...faults].sort((one, other) => one.seq - other.seq);
  const rounds = packed.rounds.map(([round, time, ids, values]) => (
    { is: "round", noun: packed.tree ? "Iteration" : "Round", round, time, variables: ids.map(variable), values: values.map((id) => names[id]) }
  ));
  for (const timeline of [steps, rounds]) timeline.forEach((step, index) => (step.index = index));

  const types = packed.types.map(([type, forming, ...rest]) => (
    { type: names[type], forming, kind: kindOf(names[type], forming), ...sums(rest) }
  ));
  const kinds = new Map(types.map(({ type, kind }) => [type, kind]));
  const traffic = packed.traffic.map(([from, to, type, largestBytes, seq, ...rest]) => (
    { ...route(from, to, type), ...sums(rest), kind: kinds.get(names[type]), largestBytes, largest: bySeq.get(seq) }
  ));
  const savings = packed.savings.map(([iteration, stage, tuples, unfiltered, filtered, noRoom, unrecorded, seq]) => (
    { iteration, stage: names[stage], tuples, unfiltered, filtered, noRoom, unrecorded, first: bySeq.get(seq) }
  ));
  const assignment = new Map((packed.outcome?.assignment ?? []).map(([id, value]) => [variable(id), value]));

  const { label, version, settings, objective, outcome, curve, faulty, formsTree } = packed;
  const { trafficRows, linkCount, roundStride } = packed;
  return {
    label, version, settings, objective, outcome, curve, faulty, formsTree, trafficRows, linkCount, roundStride,
    variables, constraints, links, messages, faults, steps, rounds, types, traffic, savings, assignment,
    algorithm: outcome?.algorithm ?? settings.algorithm,
    variableNamed: new Map(variables.map((each) => [each.name, each])),
    agents: agent.all(),
    trafficOnly: packed.trafficOnly,
    hasTree: Boolean(packed.tree),
    root: packed.tree && packed.tree.root !== null ? agent(packed.tree.root) : null,
    formation: packed.tree?.formation,
    central: packed.tree?.central,
    bounds: packed.bounds.map(([iteration, r, lower, upper, time]) => ({ iteration, r, lower, upper, time })),
    total: totalOf(types),
    forming: totalOf(types.filter((type) => type.forming)),
    colourOf: createPalette([...assignment.values(), ...rounds.flatMap((round) => round.values)]),
  };
}

function unpackMessage(row, names, route, variable) {
  const [seq, time, arrival, from, to, type, iteration, tuples, unfiltered, size] = row;
  const [stage, bytesSoFar, fieldCount, fields, tableCount, tables, marks, told, workingCount, working] = row.slice(10);
  const [forming, lost, resent] = [1, 2, 4].map((bit) => Boolean(marks & bit));
  const source = ([scope, tuples, rows, title]) => ({ scope: scope.map(variable), tuples, rows, title: names[title] });
  return {
    is: "message", seq, time, arrival, iteration, tuples, unfiltered, bytes: size,
    bytesSoFar, fieldCount, tableCount, workingCount, forming, lost, resent,
    ...route(from, to, type),
    kind: kindOf(names[type], forming),
    stage: names[stage],
    told: told.map((id) => names[id]),
    fields: fields.map(([name, value]) => [names[name], names[value]]),
    tables: tables.map(([scope, tuples, unfiltered, rows]) => ({ scope: scope.map(variable), tuples, unfiltered, rows })),
    working: working.map(([inputs, filters, dropped, k]) => (
      { inputs: inputs.map(source), filters: filters.map(source), dropped: source(dropped), k }
    )),
  };
}

/** Fills in the wording that dcte/views/narration chose. */
function sentenceOf({ told: [wording, ...parts], from, to }) {
  return wording.replace(/\{([ab]?)\}/g, (_, end) => ({ a: from.name, b: to.name })[end] ?? parts.shift());
}

const sums = (numbers) => Object.fromEntries(SUMS.map((key, place) => [key, numbers[place]]));
const totalOf = (items) => sums(SUMS.map((key) => sumOf(items, (item) => item[key] ?? 0)));

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

const typeAndStage = ({ type, stage }) => (stage ? `${type} ${stage}` : type);
const namesOf = (items) => items.map((item) => item.name);
const greatestFirst = (items, key) => [...items].sort((one, other) => other[key] - one[key]);
