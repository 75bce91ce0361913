import { get } from "../api.js";
import { PAGE_SIZE, badge, byId, link, showPager, showTable, wrapped } from "../dom.js";
import { time } from "../format.js";
import { isActive, start, watch } from "../page.js";

const COLUMNS = [
  ["Name", (scan) => wrapped(link(`/scans/${scan.id}`, scan.name || scan.id))],
  ["State", (scan) => badge(scan.state)],
  ["Results", (scan) => `${scan.counts.succeeded} of ${scan.total}`],
  ["Data sets", (scan) => scan.datasets],
  ["Varied", (scan) => wrapped(Object.keys(scan.vary).join(", "))],
  ["Owner", (scan) => scan.owner],
  ["Submitted", (scan) => time(scan.created)],
];

start(() => {
  let offset = 0;
  const refresh = watch(async (signal) => {
    const { scans, next_offset } = await get(`/scans?limit=${PAGE_SIZE}&offset=${offset}`, signal);
    showTable(byId("scans"), COLUMNS, scans, "No scans yet.");
    showPager({ offset, shown: scans.length, more: next_offset != null }, (wanted) => {
      offset = wanted;
      refresh();
    });
    return scans.some(isActive);
  }, 2000);
});
