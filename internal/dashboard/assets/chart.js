/** @import { Minute } from "./types.js" */
import { svg } from "./dom.js";
import { number, statuses, sum } from "./parts.js";

const slots = 30;

/**
 * Counts a minute's starts, of one saga or of all, in the order of statuses.
 * @param {Minute} minute
 * @param {string} [saga]
 */
export function startsIn(minute, saga) {
  const groups = Object.entries(minute.started).filter(([name]) => saga === undefined || name === saga);
  return statuses.map((status) => sum(groups.map(([, counts]) => counts[status] ?? 0)));
}

/**
 * Draws a bar for each minute, with the newest on the right.
 * @param {Minute[]} minutes
 * @param {string} [saga]
 */
export function bars(minutes, saga) {
  const stacks = minutes.map((minute) => startsIn(minute, saga));
  const most = Math.max(1, ...stacks.map(sum));
  const label = `${number(sum(stacks.flat()))} sagas started in the last ${minutes.length} minutes`;
  return svg("svg", { class: "bars", viewBox: `0 0 ${10 * slots} 100`, preserveAspectRatio: "none", role: "img", "aria-label": label },
    stacks.map((stack, age) => {
      const x = 10 * (slots - 1 - age) + 1;
      const parts = stack.flatMap((n, i) => (n > 0 ? [`${number(n)} ${statuses[i]}`] : []));
      return svg("g", {},
        svg("title", {}, `The minute to ${new Date(minutes[age].until).toLocaleTimeString()}: ${parts.join(", ") || "none"}`),
        svg("rect", { class: "slot", x, y: 0, width: 8, height: 100 }),
        stack.map((n, i) => n > 0 &&
          svg("rect", { class: statuses[i], x, y: 100 - (100 * sum(stack.slice(i))) / most, width: 8, height: (100 * n) / most })));
    }));
}
