// The operator's page: logs in, follows the view, and hands it to the panels in sight.

import { call, watch } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { dated, sentence } from "./format.js";
import { attempt } from "./notice.js";
import { alarmsPanel } from "./alarms.js";
import { TABS } from "./panels.js";
import { runningTestPanel } from "./point_test.js";

const aboveTabs = [alarmsPanel(), runningTestPanel()];
const tabs = Object.entries(TABS).map(([title, makers]) => {
  const panels = makers.map((make) => make());
  const hash = `#${title.toLowerCase()}`;
  const element = html(
    "div",
    { class: "tab" },
    panels.map((panel) => panel.element),
  );
  return { hash, panels, element, link: html("a", { href: hash }, title) };
});
let view = null;

const currentTab = () => tabs.find((tab) => tab.hash === location.hash) ?? tabs[0];

function showTab() {
  if (!view) return;
  for (const tab of tabs) {
    tab.element.hidden = tab !== currentTab();
    tab.link.ariaCurrent = tab.element.hidden ? null : "page";
  }
  for (const panel of currentTab().panels) panel.show?.(view);
  update();
}

function update() {
  if (!view) return;
  const unseen = view.alarms.filter((alarm) => !alarm.acknowledged).length;
  document.title = `${unseen ? `(${unseen}) ` : ""}${view.site} · chargepark`;
  setText(byId("site"), view.site);
  setText(byId("clock"), dated(view.time));
  for (const panel of [...aboveTabs, ...currentTab().panels]) panel.update?.(view);
}

function onEvent(data, isFirst) {
  byId("app").hidden = false;
  byId("lost").hidden = true;
  if (isFirst) {
    view = data;
    return showTab();
  }
  const changed = new Map((data.spaces ?? []).map((space) => [space.space, space]));
  view = { ...view, ...data, spaces: view.spaces.map((old) => changed.get(old.space) ?? old) };
  update();
}

function onLost() {
  byId("app").hidden = byId("lost").hidden = false;
}

function openApp() {
  byId("login").remove();
  byId("tabs").append(...tabs.map((tab) => tab.link));
  byId("panels").append(...[...aboveTabs, ...tabs].map((one) => one.element));
  byId("log-out").addEventListener("click", async () => {
    if (await attempt(call("DELETE", "/api/session"))) location.reload();
  });
  addEventListener("resize", update);
  watch("/api/events", { onEvent, onLost, onDenied: () => location.reload() });
}

function openLogin(hasPassword) {
  byId("login").hidden = false;
  byId("no-password").hidden = hasPassword;
  byId("password").focus();
  byId("login-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await logIn({ password: byId("password").value })) openApp();
    else byId("password").select();
  });
}

async function logIn(proof) {
  try {
    return await call("POST", "/api/session", proof);
  } catch (error) {
    setText(byId("login-error"), sentence(error.message));
    return null;
  }
}

const tokenInAddress = () => new URLSearchParams(location.hash.slice(1)).get("login");

addEventListener("hashchange", () => (tokenInAddress() ? location.reload() : showTab()));
const token = tokenInAddress();
if (token) {
  history.replaceState(null, "", "/");
  await logIn({ token });
}
const session = await attempt(call("GET", "/api/session"));
if (session?.logged_in) openApp();
else openLogin(session?.has_password ?? true);
