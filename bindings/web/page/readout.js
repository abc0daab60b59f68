// Writes on the page. File names and messages come from a visitor's files, so everything goes in as text.

/** @import { Benchmarked, PaneReport } from "./supple.js" */

/** The most messages that stand over the picture. */
const MOST_MESSAGES = 4;

/**
 * The page's element with this `id`.
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
export function element(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) {
    throw new Error(`the page has no #${id}`);
  }
  return found;
}

/** @param {string} id */
const part = (id) => element(id, HTMLElement);

/**
 * @param {string} tag
 * @param {string} text
 */
function withText(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** @param {number} number */
function figure(number) {
  return number.toLocaleString("en", { maximumSignificantDigits: number < 10 ? 2 : 3 });
}

/**
 * A `total` of zero means that the stage's length is not known.
 * @param {{stage: string, done: number, total: number}} progress
 */
export function showProgress({ stage, done, total }) {
  part("busy").hidden = false;
  part("cancel").hidden = false;
  part("stage").textContent = stage;
  const bar = element("progress", HTMLProgressElement);
  if (total > 0) {
    bar.value = done / total;
  } else {
    bar.removeAttribute("value");
  }
}

export function hideProgress() {
  part("busy").hidden = true;
}

/** @param {string} text */
export function showError(text) {
  part("error").textContent = text;
  part("error").hidden = false;
}

export function clearNotices() {
  part("error").hidden = true;
  part("messages").replaceChildren();
}

/** @param {{level: string, text: string}} message */
export function addMessage({ level, text }) {
  const list = part("messages");
  if (![...list.children].some((item) => item.textContent === text)) {
    list.append(withText("li", text, level));
  }
  if (list.children.length > MOST_MESSAGES) {
    (list.querySelector(".note") ?? list.firstElementChild)?.remove();
  }
}

/**
 * @param {PaneReport[]} reports
 * @param {string[]} variants
 * @param {number} steps
 */
export function showPanes(reports, variants, steps) {
  const panes = part("panes");
  if (panes.children.length !== reports.length) {
    panes.replaceChildren(...reports.map(() => element("pane", HTMLTemplateElement).content.cloneNode(true)));
  }
  for (const [place, report] of reports.entries()) {
    const texts = {
      h2: variants[place] === "no-network" ? `${report.method}, with no network` : report.method,
      ".time": steps > 0 ? `${figure(report.ms_per_step)} ms a step` : "at rest",
      ".estimate": describeError(report),
      ".steps": `step ${steps}, ${report.dofs.toLocaleString("en")} unknowns`,
      summary: report.warnings.length > 1 ? `${report.warnings.length} warnings` : "A warning",
      "details p": report.warnings.join("\n\n"),
    };
    for (const [selector, text] of Object.entries(texts)) {
      const line = /** @type {HTMLElement} */ (panes.children[place].querySelector(selector));
      // Text that is replaced by the same would lose a visitor's selection.
      if (line.textContent !== text) {
        line.textContent = text;
      }
    }
    panes.children[place].querySelector("details")?.toggleAttribute("hidden", report.warnings.length === 0);
  }
}

/** @param {PaneReport} report */
function describeError({ method, error_estimate }) {
  if (error_estimate !== null) {
    return `an estimated ${figure(100 * error_estimate)} % off full order`;
  }
  return method === "full" ? "full order: the reference" : "no estimate of the error yet";
}

/**
 * The warnings are those that have come during the benchmark.
 * @param {Benchmarked} results
 */
export function showBenchmark({ table, json }) {
  const text = JSON.stringify(json, null, 2);
  part("table").textContent = table;
  part("json").textContent = text;
  part("bench-warnings").replaceChildren(...part("messages").querySelectorAll(".warning"));
  clearNotices();

  const link = element("download", HTMLAnchorElement);
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  element("results", HTMLDialogElement).showModal();
}
