// Offers the habit that a resident's past stays show, while they have none.

import { button, html, setText } from "./dom.js";
import { habitText, setHabit } from "./habit.js";
import { get } from "./resident_api.js";
import { say } from "./words.js";

export function suggestedHabitSection() {
  let [view, suggested, askedFor] = [null, null, null];
  const text = html("b");
  const element = html(
    "section",
    { id: "suggested", class: "card" },
    html("h2", {}, say("suggested.title")),
    html("p", {}, say("suggested.help"), " ", text),
    button(say("suggested.take"), take, { class: "primary" }),
  );

  async function take() {
    if (await setHabit(suggested)) document.querySelector("#habit summary")?.focus();
  }

  async function ask(occasion) {
    // Nobody has asked for it, so a failure is not worth a notice.
    const answer = await get("suggested_habit").catch(() => null);
    if (occasion !== askedFor) return;
    suggested = answer?.habit;
    draw();
  }

  function draw() {
    element.hidden = Boolean(view.habit) || !suggested;
    if (suggested) setText(text, habitText(suggested, view));
  }

  function update(latest) {
    view = latest;
    // The stays change only when a car comes or goes.
    const occasion = view.habit ? null : (view.stay?.id ?? "empty");
    if (occasion !== askedFor) {
      [suggested, askedFor] = [null, occasion];
      if (occasion) ask(occasion);
    }
    draw();
  }

  return { element, update };
}
