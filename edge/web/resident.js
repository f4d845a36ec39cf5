// A resident's page: a column of sections, or the reason why this phone may not see them.

import { carSizeSection } from "./car_size.js";
import { byId, fill, html, setText } from "./dom.js";
import { habitSection } from "./habit.js";
import { nextRequestSection } from "./next_request.js";
import { pinSection, unlockScreen } from "./pin.js";
import { priceSection } from "./price_choice.js";
import { follow } from "./resident_api.js";
import { requestSection } from "./resident_request.js";
import { statusSection } from "./resident_status.js";
import { suggestedHabitSection } from "./suggested_habit.js";
import { language, languageLinks, say } from "./words.js";

// In the page's order. Each gives its `element`, and an `update(view)` for every event.
const SECTIONS = [
  header,
  statusSection,
  requestSection,
  priceSection,
  suggestedHabitSection,
  nextRequestSection,
  habitSection,
  carSizeSection,
  pinSection,
];
const ANSWERED_WITHIN_MS = 10000;
let [sections, lastTap] = [null, null];

function header() {
  const [space, site] = [html("h1"), html("span", { id: "site", class: "muted" })];
  const icon = html("img", { src: "/static/icon.svg", alt: "", width: 28, height: 28 });

  function update(view) {
    document.title = `${view.space} · ${view.site}`;
    setText(space, say("page.space", { space: view.space }));
    setText(site, view.site);
  }

  return { element: html("header", {}, icon, space, site), update };
}

function revokedScreen() {
  const text = [html("h1", {}, say("revoked.title")), html("p", {}, say("revoked.help"))];
  return html("section", { class: "card" }, text);
}

function onEvent(view) {
  byId("lost").hidden = true;
  if (!sections) {
    sections = SECTIONS.map((make) => make());
    fill(
      byId("screen"),
      sections.map((section) => section.element),
    );
  }
  keepingLastTapInPlace(() => sections.forEach((section) => section.update(view)));
}

/** A tap changes the words above it, and the next button must not move from under the thumb. */
function keepingLastTapInPlace(draw) {
  const isRecent = lastTap && performance.now() - lastTap.timeStamp < ANSWERED_WITHIN_MS;
  const place = () => (isRecent ? lastTap.card?.getClientRects()[0] : null);
  const before = place();
  draw();
  const after = place();
  if (before && after && after.top !== before.top) scrollBy(0, after.top - before.top);
}

/** Nothing of the space stays in the page. */
function onDenied(status) {
  sections = null;
  document.title = say("page.title");
  byId("lost").hidden = true;
  fill(byId("screen"), status === 401 ? unlockScreen() : revokedScreen());
}

document.documentElement.lang = language;
document.title = say("page.title");
setText(byId("lost"), say("page.lost"));
setText(byId("translation"), say("page.translation"));
fill(byId("languages"), languageLinks()).ariaLabel = say("page.language");
addEventListener("pointerdown", ({ target, timeStamp }) => {
  lastTap = { card: target.closest(".card"), timeStamp };
});
follow({ onEvent, onLost: () => (byId("lost").hidden = false), onDenied });
