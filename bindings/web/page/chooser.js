// The lists of scenes and methods: what they offer, and what a visitor has chosen in them.

import { DEMOS, GENERAL_METHODS, LABELS } from "./demos.js";
import { element } from "./readout.js";

/** @import { Choice, Subject } from "./protocol.js" */

/** Files that a mesh or a scene may name, and that are not opened themselves. */
const COMPANION = /\.(mtl|bin|png|jpe?g|safetensors|ele|face|bou|txt)$/i;
/** The value of the visitor's own entry among the scenes. No demo has this name. */
const VISITORS = "your files";

const scenes = element("scene", HTMLSelectElement);
const stances = element("stance", HTMLSelectElement);
const methods = element("method", HTMLSelectElement);
const besides = element("beside", HTMLSelectElement);

/** @type {Choice | undefined} The visitor's last files that could be shown. */
let visitors;
/** Counts drops, since two may have the same names. */
let drops = 0;

/**
 * The demo of this `name`, or the first.
 * @param {string | null} name
 * @returns {Choice}
 */
export function choiceOfDemo(name) {
  const demo = DEMOS.find((demo) => demo.name === name) ?? DEMOS[0];
  return { subject: { id: demo.name, name: demo.name, files: [], stance: "poked" }, variants: [...demo.variants] };
}

/**
 * A scene among the `files` if there is one, and else the first mesh.
 * @param {File[]} files
 * @returns {Choice}
 */
export function choiceOfFiles(files) {
  const names = files.map((file) => file.name);
  const name = names.find(isScene) ?? names.find((name) => !COMPANION.test(name)) ?? names[0];
  return { subject: subjectOf(name, files), variants: [isScene(name) ? "scene" : "auto"] };
}

/**
 * Fills the lists, and calls `choose` when a visitor changes one.
 * @param {() => Choice} current
 * @param {(choice: Choice) => void} choose
 */
export function offerChoices(current, choose) {
  for (const group of new Set(DEMOS.map((demo) => demo.group))) {
    const list = Object.assign(document.createElement("optgroup"), { label: group });
    list.append(...DEMOS.filter((demo) => demo.group === group).map((demo) => new Option(demo.title, demo.name)));
    scenes.append(list);
  }
  scenes.onchange = () => choose(scenes.value === VISITORS && visitors ? visitors : choiceOfDemo(scenes.value));
  stances.onchange = () => {
    const { subject, variants } = current();
    choose({ subject: subjectOf(subject.name, subject.files), variants });
  };
  for (const list of [methods, besides]) {
    list.onchange = () => choose({ subject: current().subject, variants: [methods.value, besides.value].filter(Boolean) });
  }
}

/**
 * Sets the lists to a `choice`. A visitor's files stay among the scenes only once they are shown.
 * @param {Choice} choice
 * @param {boolean} isShown
 */
export function reflect(choice, isShown) {
  const { subject, variants } = choice;
  const demo = subject.files.length === 0 ? DEMOS.find((demo) => demo.name === subject.name) : undefined;
  if (!demo) {
    visitors = isShown ? choice : visitors;
    stances.value = subject.stance;
  }
  const listed = demo ? visitors : choice;
  scenes.querySelector(":scope > option")?.remove();
  if (listed) {
    scenes.prepend(new Option(listed.subject.name, VISITORS));
  }
  scenes.value = demo?.name ?? VISITORS;
  element("about", HTMLElement).textContent =
    demo?.about ?? "On a small mesh, full can be faster than auto. pca, modal, handles and enriched first train, which can take minutes.";
  element("stance-row", HTMLElement).hidden = Boolean(demo) || isScene(subject.name);

  const special = demo?.variants ?? (isScene(subject.name) ? ["scene"] : []);
  const offered = [...new Set([...special, ...GENERAL_METHODS])];
  const options = () => offered.map((variant) => new Option(LABELS.get(variant), variant));
  methods.replaceChildren(...options());
  besides.replaceChildren(new Option("nothing", ""), ...options());
  methods.value = variants[0];
  besides.value = variants[1] ?? "";
}

/** @param {string} name */
function isScene(name) {
  return /\.toml$/i.test(name);
}

/**
 * @param {string} name
 * @param {File[]} files
 * @returns {Subject}
 */
function subjectOf(name, files) {
  drops += 1;
  return { id: `files ${drops}`, name, files, stance: stances.value === "dropped" ? "dropped" : "poked" };
}
