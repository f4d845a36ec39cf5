// The residents' secret links: print them, open one, or revoke one.

import { call } from "./api.js";
import { button, card, field, fill, html, table } from "./dom.js";
import { matcher, searchInput } from "./finder.js";
import { attempt } from "./notice.js";
import { order } from "./orders.js";

const link = (text, href, attributes) => html("a", { href, target: "_blank", ...attributes }, text);

export function codesPanel() {
  const warning = html(
    "p",
    { class: "problem", hidden: true },
    "Phones cannot reach this page yet. Before you print, set listen and url under [web] in the site file.",
  );
  const body = html("div");
  const search = searchInput(narrow, "Space");

  function narrow() {
    const matches = matcher(search.value);
    for (const one of body.querySelectorAll("tbody tr")) {
      one.hidden = !matches(one.cells[0].textContent);
    }
  }

  function row({ space, url }) {
    const page = link("Open", new URL(url).pathname, { "aria-label": `Open the page of ${space}` });
    const query = new URLSearchParams({ space });

    async function revoke() {
      if (
        !confirm(
          `Revoke the code of ${space}? It stops working at once, and you print a new one. The habit and the past stays are kept for the same resident. For another, pick the space and use New resident.`,
        )
      )
        return;
      if (!(await order({ space }, "/api/links/revoke"))) return;
      const answer = await attempt(call("GET", `/api/links?${query}`));
      if (answer) page.href = new URL(answer.links[0].url).pathname;
    }

    return [
      space,
      page,
      link("Print", `/codes?${query}`, { "aria-label": `Print the code of ${space}` }),
      button("Revoke", revoke, {
        class: "plain problem",
        "aria-label": `Revoke the code of ${space}`,
      }),
    ];
  }

  async function show() {
    const answer = await attempt(call("GET", "/api/links"));
    if (!answer) return;
    warning.hidden = answer.reachable;
    fill(
      body,
      table(
        "Codes",
        ["Space", "Resident's page", "Code", "#Lost or passed on"],
        answer.links.map(row),
      ),
    );
    narrow();
  }

  const element = card(
    "Residents' codes",
    html(
      "p",
      {},
      "A code lets its holder see that one space, and set its energy, leaving time and habit.",
    ),
    warning,
    link("Print all codes", "/codes", { class: "button primary" }),
    field("Find", search),
    body,
  );
  element.classList.add("narrow");
  return { element, show };
}
