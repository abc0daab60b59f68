// Joins the page's controls to the engine.

import { choiceOfDemo, choiceOfFiles, offerChoices, reflect } from "./chooser.js";
import { Engine } from "./engine.js";
import { followPointer } from "./pointer.js";
import * as readout from "./readout.js";

/** @import { Choice, Notice } from "./protocol.js" */

const NO_WEBGPU =
  "This browser has no WebGPU, which Supple needs. Use a current Chrome, Edge, Firefox or Safari, with hardware acceleration on.";
const NOT_SECURE = "A browser gives WebGPU, which Supple needs, only to pages that come over https or from localhost.";

const { element } = readout;
const query = new URLSearchParams(location.search);
const engine = new Engine(/** @type {HTMLElement} */ (document.querySelector("main")), hear);

/** What the lists show: what is on the canvas, or what is being prepared. */
let current = choiceOfDemo(query.get("demo"));
/** The last choice that worked, or at first the one to begin with. */
let lastShown = current;
/** @type {Choice | undefined} What the worker is preparing, if its job is a `show`. */
let attempt;
let isCanvasEmpty = true;
let isPaused = false;

if (await hasWebGpu()) {
  offerChoices(() => current, show);
  followPointer(engine);
  acceptFiles();
  wireButtons();
  element("controls", HTMLFieldSetElement).disabled = false;
  show(current);
} else {
  readout.hideProgress();
  readout.showError(isSecureContext ? NO_WEBGPU : NOT_SECURE);
}

async function hasWebGpu() {
  return Boolean(await navigator.gpu?.requestAdapter().catch(() => null));
}

/** @param {Choice} choice */
function show(choice) {
  readout.clearNotices();
  prepare(choice);
}

/** @param {Choice} choice */
function prepare(choice) {
  current = attempt = choice;
  reflect(choice, false);
  readout.showProgress({ stage: "preparing", done: 0, total: 0 });
  engine.begin({ kind: "show", choice });
}

/**
 * Comes after each job, however it has ended.
 * @param {Choice | undefined} shown What is on the canvas.
 */
function settle(shown) {
  const attempted = attempt;
  attempt = undefined;
  isCanvasEmpty = !shown;
  readout.hideProgress();
  if (shown) {
    current = lastShown = shown;
    reflect(shown, true);
    return;
  }

  // A job that is cancelled or has crashed takes the worker with it, so what was shown must be set up again.
  readout.showPanes([], [], 0);
  if (attempted === lastShown) {
    readout.addMessage({ level: "note", text: "Nothing is shown. Choose a scene, or press Reset." });
  } else {
    prepare(lastShown);
  }
}

/** @param {Notice} notice */
function hear(notice) {
  switch (notice.kind) {
    case "started": {
      const { name, software } = notice.adapter;
      const pace = software ? " That is software, and far slower than a real GPU." : "";
      element("adapter", HTMLElement).textContent = `Running on ${name}.${pace}`;
      break;
    }
    case "progress":
      readout.showProgress(notice);
      break;
    case "message":
      readout.addMessage(notice);
      break;
    case "frame":
      readout.showPanes(notice.reports, lastShown.variants, notice.steps);
      break;
    case "benchmarked":
      readout.showBenchmark(notice.results);
      break;
    case "failed":
      readout.showError(notice.text);
      break;
    case "idle":
      settle(notice.shown);
  }
}

function acceptFiles() {
  /** @param {FileList | null | undefined} files */
  const open = (files) => {
    if (!files?.length) {
      return;
    }
    const choice = choiceOfFiles([...files]);
    show(choice);
    if (files.length > 1) {
      readout.addMessage({ level: "note", text: `opening ${choice.subject.name}; the other files are read only if it names them` });
    }
  };

  const input = element("files", HTMLInputElement);
  input.onchange = () => {
    open(input.files);
    // Else the same file could not be chosen twice running.
    input.value = "";
  };
  document.ondragover = (event) => {
    event.preventDefault();
    document.body.classList.add("is-hovered");
  };
  document.ondragleave = () => document.body.classList.remove("is-hovered");
  document.ondrop = (event) => {
    event.preventDefault();
    document.body.classList.remove("is-hovered");
    open(event.dataTransfer?.files);
  };
}

function wireButtons() {
  const pause = element("pause", HTMLButtonElement);
  pause.onclick = () => {
    isPaused = !isPaused;
    pause.textContent = isPaused ? "Play" : "Pause";
    engine.send({ kind: "pause", isPaused });
  };

  element("reset", HTMLButtonElement).onclick = () => {
    if (!engine.isBusy && (isCanvasEmpty || engine.isBroken)) {
      show(current);
    } else {
      readout.clearNotices();
      engine.send({ kind: "reset" });
    }
  };

  element("benchmark", HTMLButtonElement).onclick = () => {
    readout.clearNotices();
    attempt = undefined;
    const steps = query.has("steps") ? Number(query.get("steps")) : undefined;
    engine.begin({ kind: "benchmark", methods: query.getAll("method"), steps });
  };

  element("cancel", HTMLButtonElement).onclick = () => {
    engine.stop();
    settle(undefined);
  };
}
