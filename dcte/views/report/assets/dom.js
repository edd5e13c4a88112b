// Building elements. Strings only ever become text nodes, so a name cannot become markup.

function build(element, classes, attributes, children) {
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== null && value !== undefined) element.setAttribute(key, value);
  }
  return fill(element, children);
}

/** Replaces an element's children. Lists are flattened, and false and null are skipped. */
function fill(element, ...children) {
  const present = (child) => child !== false && child !== null && child !== undefined;
  element.replaceChildren(...children.flat(Infinity).filter(present));
  return element;
}

function builder(create) {
  return (selector, ...rest) => {
    const [tag, ...classes] = selector.split(".");
    const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
    return build(create(tag), classes, attributes, rest);
  };
}

/** html("p.note", {title: "..."}, child, ...). The attributes may be left out. */
const html = builder((tag) => document.createElement(tag));
const svg = builder((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));

function card(id, title, ...children) {
  return html("section.card", { id, "aria-label": title }, html("h2", title), children);
}

function linkButton(text, onclick) {
  return html("button.link", { type: "button", onclick }, text);
}

function iconButton(label, outline, onclick) {
  const icon = svg("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: outline }));
  return html("button.icon", { type: "button", "aria-label": label, title: label, onclick }, icon);
}

/** A drop-down of [value, text] pairs. */
function choice(label, options, chosen, onchange) {
  const select = html(
    "select",
    { "aria-label": label, onchange: () => onchange(select.value) },
    options.map(([value, text]) => html("option", { value }, text)),
  );
  select.value = chosen;
  return select;
}

/** A list of [term, value] pairs. Pairs that are false are skipped. */
function facts(className, pairs) {
  const entry = ([term, value, title]) => html("div", { title }, html("dt", term), html("dd", value));
  return html(`dl.${className}`, pairs.filter(Boolean).map(entry));
}

/** The first items, and a button that brings more. */
function firstOf(selector, items, step, render) {
  const list = html(selector);
  const showFrom = (start) => {
    const next = start + (start ? step * 10 : step);
    list.append(...items.slice(start, next).map(render));
    if (next >= items.length) return null;
    const more = linkButton(`${count(items.length - next)} more…`, () => {
      more.remove();
      (showFrom(next) ?? list).focus({ preventScroll: true });
    });
    list.append(more);
    return more;
  };
  list.tabIndex = -1;
  showFrom(0);
  return list;
}

function bar(share) {
  const percentage = share > 0 ? Math.max(100 * share, 1) : 0;
  return html("span.bar", html("span", { style: `width:${percentage}%` }));
}

function typeTag(type, kind) {
  return html(`span.tag.${kind}`, type);
}

function valueChip([name, value]) {
  return html("span.chip", name, html("span.note", "="), html("b", value));
}
