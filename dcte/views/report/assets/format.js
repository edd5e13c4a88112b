// Numbers as people read them. Costs arrive as text, because whole ones can exceed 2^53.

const NONE = "–";
const GROUPED = new Intl.NumberFormat("en-US");
const SIGNIFICANT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 12 });

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sumOf = (items, value) => items.reduce((total, item) => total + value(item), 0);
const maxOf = (items, value) => items.reduce((most, item) => Math.max(most, value(item)), 0);
const isWhole = (text) => /^-?\d+$/.test(text);

function count(value) {
  if (value === null || value === undefined) return NONE;
  if (value === Infinity) return "over 1e308";
  return value < 1e12 ? GROUPED.format(value) : value.toExponential(1).replace("+", "");
}

function counted(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

function bytes(value) {
  const units = [[1e12, "TB"], [1e9, "GB"], [1e6, "MB"], [1e3, "kB"]];
  const [size, unit] = units.find(([least]) => value >= least) ?? [];
  return unit ? `${(value / size).toFixed(1)} ${unit}` : `${value} B`;
}

function duration(seconds) {
  if (seconds === null || seconds === undefined) return NONE;
  if (seconds >= 1 || seconds === 0) return `${Number(seconds.toFixed(2))} s`;
  const [scale, unit] = seconds >= 1e-3 ? [1e3, "ms"] : [1e6, "µs"];
  return `${Number((seconds * scale).toPrecision(4))} ${unit}`;
}

/** Never rounds to 0% or 100% a share that is neither. */
function percent(share, exactlyAll = share === 1) {
  if (share > 0.999 && share <= 1 && !exactlyAll) return "over 99.9%";
  if (share > 0 && share < 0.001) return "under 0.1%";
  return `${Number((100 * share).toFixed(1))}%`;
}

function savedShare({ tuples, unfiltered }) {
  return percent(unfiltered ? 1 - tuples / unfiltered : 0, tuples === 0);
}

function cost(text) {
  if (text === null || text === undefined) return NONE;
  return isWhole(text) ? GROUPED.format(BigInt(text)) : SIGNIFICANT.format(Number(text));
}

function gap({ lower, upper }) {
  if (lower === null || upper === null) return NONE;
  if (isWhole(lower) && isWhole(upper)) return GROUPED.format(BigInt(upper) - BigInt(lower));
  return SIGNIFICANT.format(Number((upper - lower).toPrecision(6)));
}

function shortened(text, length) {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : text;
}

/** As many names as fit in about `length` characters, and a count of the rest. */
function abridged(names, length) {
  let text = shortened(names[0] ?? "∅", length);
  for (let place = 1; place < names.length; place++) {
    const room = place === names.length - 1 ? length : length - 4;
    if (text.length + names[place].length + 2 > room) return `${text} +${names.length - place}`;
    text += `, ${names[place]}`;
  }
  return text;
}

const MEASURES = {
  bytes,
  tuples: (value) => counted(value, "tuple"),
  messages: (value) => counted(value, "message"),
};
