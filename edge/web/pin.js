// Locking the page with a PIN, and unlocking a phone.

import { field, html } from "./dom.js";
import { fold, plainForm } from "./fold.js";
import { notify } from "./notice.js";
import { followAgain, post, send, stopFollowing } from "./resident_api.js";
import { say } from "./words.js";

const pinInput = (autocomplete) =>
  html("input", { type: "password", inputmode: "numeric", autocomplete });

export function pinSection() {
  const [pin, again] = [pinInput("new-password"), pinInput("new-password")];
  const { element, show } = fold({
    id: "pin",
    title: say("pin.title"),
    help: say("pin.help"),
    fields: html(
      "div",
      { class: "row" },
      field(say("pin.new"), pin),
      field(say("pin.again"), again),
    ),
    save: [say("pin.save"), save],
    clear: [say("pin.clear"), () => send({ action: "clear_pin" }, say("pin.cleared"))],
  });

  async function save() {
    if (pin.value !== again.value) return notify(say("pin.differ"), { isFailure: true });
    // The open stream lacks this phone's new key, and would end as if the connection were lost.
    stopFollowing();
    const isSet = await post("pin", { pin: pin.value }, say("pin.set"));
    followAgain();
    return isSet;
  }

  function update({ has_pin: hasPin }) {
    show(say(hasPin ? "pin.on" : "pin.off"), hasPin);
    if (!element.open) pin.value = again.value = "";
  }

  return { element, update };
}

export function unlockScreen() {
  const pin = pinInput("current-password");

  async function unlock() {
    if (await post("unlock", { pin: pin.value }, say("locked.opened"))) followAgain();
    pin.value = "";
  }

  return html(
    "section",
    { id: "locked", class: "card" },
    html("h1", {}, say("locked.title")),
    plainForm(
      { class: "row" },
      unlock,
      field(say("locked.pin"), pin),
      html("button", { class: "primary" }, say("locked.open")),
    ),
    html("p", { class: "muted" }, say("locked.help")),
  );
}
