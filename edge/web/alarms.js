// The alarms that hold now, above every tab.

import { html, redraw } from "./dom.js";
import { when } from "./format.js";

export function alarmsPanel() {
  const element = html("section", {
    class: "alarms",
    "aria-label": "Alarms",
    "aria-live": "polite",
  });

  function update(view) {
    const alarms = view.alarms.map((alarm) => ({
      ...alarm,
      raised: when(alarm.raised, view.time),
    }));
    redraw(element, alarms, () =>
      alarms.map((alarm) =>
        html(
          "article",
          {},
          html("strong", {}, alarm.problem),
          " ",
          alarm.remedy.split("`").map((part, at) => (at % 2 ? html("code", {}, part) : part)),
          " ",
          html("small", {}, `Since ${alarm.raised}`),
        ),
      ),
    );
  }

  return { element, update };
}
