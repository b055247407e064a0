// Small helpers for the page's text. Names go in as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function button(text, onclick) {
  return Object.assign(element("button", text), { type: "button", onclick });
}

function table(header, rows) {
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  return element("table", row("th", header), ...rows.map((cells) => row("td", cells)));
}

function title(data, node) {
  const [name, label] = [data.names[node], data.labels?.[node]];
  return label && label !== name ? `${name} ${label}` : name;
}

// If the run has seconds, they count from the start of the play.
function timeOf(data, play, slot) {
  return data.tick ? `${Number(((slot - play.from) * data.tick).toPrecision(6))} s` : `slot ${slot}`;
}

function offerNodes(data, choose) {
  byId("chooser").append(...data.names.map((_, node) => new Option(title(data, node), node)));
  byId("chooser").onchange = ({ target }) => choose(target.value === "" ? null : Number(target.value));
}
