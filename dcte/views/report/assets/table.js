// A sortable table. It draws one page at a time, so it stays quick with any number of rows.

const NATURAL = new Intl.Collator("en", { numeric: true });

function textColumn(label, value, cell = value) {
  return { label, value, cell };
}

function numberColumn(label, value, cell = (row) => count(value(row))) {
  return { label, value, cell, numeric: true };
}

/** A number with a bar, drawn against `most`. */
function barColumn(label, value, most, format = count) {
  const cell = (row) => html("span.measured", format(value(row)), bar(most ? value(row) / most : 0));
  return numberColumn(label, value, cell);
}

/** `rows` come in the order of the column labelled `sortedBy`, if any, greatest first. */
function sortableTable(columns, rows, { sortedBy, pageSize = 12, search, controls = [] } = {}) {
  let sorted = rows;
  let wanted = () => true;
  let page = 0;
  let column = columns.find(({ label }) => label === sortedBy);
  let descending = true;

  const body = html("tbody");
  const position = html("span");
  const turn = (label, by) =>
    html("button", { type: "button", onclick: () => ((page += by), draw()) }, label);
  const [back, forward] = [turn("Previous", -1), turn("Next", 1)];
  const pager = html("div.pager", position, back, forward);
  const cellClass = ({ numeric }) => (numeric ? ".number" : "");
  const headings = columns.map((each) => {
    const button = html("button", { type: "button", onclick: () => sortBy(each) }, each.label);
    return html(`th${cellClass(each)}`, { scope: "col" }, button);
  });
  const query = html("input", { type: "search", placeholder: search, "aria-label": search });
  query.addEventListener("input", () => ((page = 0), draw()));

  function sortBy(next) {
    descending = next === column ? !descending : Boolean(next.numeric);
    column = next;
    const compare = column.numeric ? (one, other) => (one > other) - (one < other) : NATURAL.compare;
    sorted = rows
      .map((row) => [column.value(row) ?? -Infinity, row])
      .sort(([one], [other]) => (descending ? compare(other, one) : compare(one, other)))
      .map(([, row]) => row);
    page = 0;
    draw();
  }

  function draw() {
    const needle = query.value.trim().toLowerCase();
    const found = (row) =>
      columns.some((each) => !each.numeric && each.value(row).toLowerCase().includes(needle));
    const shown = sorted.filter((row) => wanted(row) && (!needle || found(row)));
    const lastPage = Math.max(Math.ceil(shown.length / pageSize) - 1, 0);
    page = clamp(page, 0, lastPage);
    const start = page * pageSize;
    const onPage = shown.slice(start, start + pageSize);
    const line = (row) => html("tr", columns.map((each) => html(`td${cellClass(each)}`, { "data-label": each.label }, each.cell(row))));
    const nothing = html("tr", html("td.note", { colspan: columns.length }, "No rows."));
    fill(body, onPage.length ? onPage.map(line) : nothing);
    headings.forEach((heading, place) => {
      const order = descending ? "descending" : "ascending";
      heading.setAttribute("aria-sort", columns[place] === column ? order : "none");
    });
    pager.hidden = lastPage === 0;
    position.textContent = `${count(start + 1)}–${count(start + onPage.length)} of ${count(shown.length)}`;
    back.setAttribute("aria-disabled", page === 0);
    forward.setAttribute("aria-disabled", page === lastPage);
  }

  draw();
  const tools = [search && rows.length > pageSize ? query : null, ...controls].filter(Boolean);
  const element = html(
    "div.listing",
    tools.length > 0 && html("div.tools", tools),
    html("div.scroll", html("table", html("thead", html("tr", headings)), body)),
    pager,
  );
  const keepOnly = (test) => {
    [wanted, page] = [test, 0];
    draw();
  };
  return { element, keepOnly };
}

/** A table of rows that have a `type`, with a drop-down that picks one. */
function tableByType(columns, rows, options) {
  const types = [...new Set(rows.map((row) => row.type))];
  const pick = choice("Message type", [["", "All types"], ...types.map((t) => [t, t])], "", (type) =>
    table.keepOnly((row) => !type || row.type === type),
  );
  const table = sortableTable(columns, rows, { ...options, controls: [pick, ...(options.controls ?? [])] });
  return table.element;
}
