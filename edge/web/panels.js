// The operator's tabs, and the panels on each.
//
// A panel is a function that returns { element, show, update }. `show(view)` is called when its tab
// opens and after a reconnection; `update(view)` twice a second while it is in sight. Both are
// optional. Build with dom.js, and send orders with orders.js.

import { billingPanel } from "./billing.js";
import { codesPanel } from "./codes.js";
import { busesPanel, devicesPanel, meterPanel, newChargersPanel } from "./devices.js";
import { auditPanel, rolloutPanel, versionsPanel } from "./firmware.js";
import { linesPanel } from "./lines.js";
import { alarmLogPanel, dayPanel, staysPanel } from "./records.js";
import { summaryPanel } from "./summary.js";

export const TABS = {
  Park: [summaryPanel, linesPanel],
  Devices: [newChargersPanel, busesPanel, meterPanel, devicesPanel],
  Firmware: [rolloutPanel, versionsPanel, auditPanel],
  History: [dayPanel, staysPanel, alarmLogPanel],
  Billing: [billingPanel],
  Codes: [codesPanel],
};
