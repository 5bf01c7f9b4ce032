// Sorts, searches and pages each long table. Users' text reaches the page only as text nodes.
document.querySelectorAll("table.paged").forEach((table) => {
  "use strict";
  const byId = (id) => document.getElementById(table.dataset.prefix + id);
  const headers = [...table.tHead.rows[0].cells];
  const rows = JSON.parse(byId("rows").textContent);
  const pageRows = Number(table.dataset.pageRows);
  const collator = new Intl.Collator("en", { numeric: true });
  const twoDecimals = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  const count = (value) => value.toLocaleString("en");
  let sorted = rows;
  let matching = rows;
  let page = 1;

  function amount(value) {
    const size = Math.abs(value);
    return (value < 0 ? "−" : "") + (size >= 0.01 || size === 0 ? twoDecimals.format(size) : size.toPrecision(2));
  }

  // By the class of a column's heading.
  const forms = {
    amount,
    units: (value) => (Number.isInteger(value) ? count(Math.abs(value)) : amount(value)),
    exact: (value) => value.toLocaleString("en", { maximumSignificantDigits: 15 }),
    charge: (value) =>
      Math.abs(value) >= 1 || Number(value.toFixed(2)) === value ? amount(value) : forms.exact(value).replace("-", "−"),
    words: (value) => value,
    name: (value) => element("bdi", value),
  };

  function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  function line([id, mode, ...figures]) {
    const name = Object.assign(element("th", element("bdi", id)), { scope: "row" });
    const badge = Object.assign(element("td", element("span", mode)), { className: "words" });
    const cells = figures.map((value, index) => {
      const form = headers[index + 2].className;
      return Object.assign(element("td", value === null ? "" : forms[form](value)), { className: form });
    });
    return Object.assign(element("tr", name, badge, ...cells), { className: mode.toLowerCase() });
  }

  function draw(first, most) {
    const shown = matching.slice(first, first + most);
    const filtered = matching.length < rows.length ? ` that match, out of ${count(rows.length)}` : "";
    table.tBodies[0].replaceChildren(...shown.map(line));
    byId("shown").textContent = shown.length
      ? `Rows ${count(first + 1)} to ${count(first + shown.length)} of ${count(matching.length)}${filtered}.`
      : `No ${table.dataset.noun} matches.`;
  }

  function turnTo(wanted) {
    const pages = Math.max(Math.ceil(matching.length / pageRows), 1);
    page = Math.min(Math.max(Math.trunc(wanted) || 1, 1), pages);
    Object.assign(byId("page"), { max: pages, value: page });
    byId("pages").textContent = count(pages);
    byId("previous").disabled = page === 1;
    byId("next").disabled = page === pages;
    byId("pager").hidden = pages === 1;
    draw((page - 1) * pageRows, pageRows);
  }

  function filter() {
    const wanted = byId("search").value.trim().toLowerCase();
    const mode = byId("mode").value;
    matching = sorted.filter((row) => (!mode || row[1] === mode) && row[0].toLowerCase().includes(wanted));
    turnTo(1);
  }

  function sortBy(column) {
    const sign = headers[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headers.forEach((header) => header.removeAttribute("aria-sort"));
    headers[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = rows.some((row) => typeof row[column] === "string") ? collator.compare : (a, b) => a - b;
    // Empty cells go last in both directions.
    sorted = [...rows].sort(({ [column]: a }, { [column]: b }) =>
      a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b),
    );
    filter();
  }

  headers.forEach((header, column) => {
    const button = Object.assign(element("button", header.textContent), { type: "button" });
    button.addEventListener("click", () => sortBy(column));
    header.replaceChildren(button);
  });
  byId("search").addEventListener("input", filter);
  byId("mode").addEventListener("change", filter);
  byId("page").addEventListener("change", (event) => turnTo(Number(event.target.value)));
  byId("previous").addEventListener("click", () => turnTo(page - 1));
  byId("next").addEventListener("click", () => turnTo(page + 1));
  // Paper has no pager and nothing to unfold.
  addEventListener("beforeprint", () => {
    document.querySelectorAll("details").forEach((folded) => (folded.open = true));
    draw(0, Number(table.dataset.printRows));
  });
  addEventListener("afterprint", () => turnTo(page));
  byId("controls").hidden = table.id !== "policy" && rows.length <= pageRows;
  turnTo(1);
});
