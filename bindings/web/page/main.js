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

/** What the lists show: the last choice that worked, or the one that is being prepared. */
let current = choiceOfDemo(query.get("demo"));
/** @type {Choice | undefined} The last that worked. */
let lastShown;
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
  // A visitor's files join the list once they have opened.
  if (choice.subject.files.length === 0 || choice.subject.files === current.subject.files) {
    current = choice;
    reflect(choice);
  }
  readout.clearNotices();
  readout.showProgress({ stage: "preparing", done: 0, total: 0 });
  engine.begin({ kind: "show", choice });
}

/** @param {Notice} notice */
function hear(notice) {
  switch (notice.kind) {
    case "started": {
      const { name, software } = notice.adapter;
      const pace = software ? " That is a software adapter, and far slower than a real GPU." : "";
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
      readout.showPanes(notice.reports, lastShown?.variants ?? [], notice.steps);
      break;
    case "benchmarked":
      readout.showBenchmark(notice.results);
      break;
    case "failed":
      readout.showError(notice.text);
      break;
    case "idle":
      readout.hideProgress();
      if (notice.shown) {
        current = lastShown = notice.shown;
        reflect(current);
      } else {
        readout.showPanes([], [], 0);
      }
      isCanvasEmpty = !notice.shown;
  }
}

function acceptFiles() {
  /** @param {FileList | null | undefined} files */
  const open = (files) => files?.length && show(choiceOfFiles([...files]));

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
    const steps = query.has("steps") ? Number(query.get("steps")) : undefined;
    engine.begin({ kind: "benchmark", methods: query.getAll("method"), steps });
  };

  // Cancelling ends the worker, so what was shown is set up again, unless that is what is being cancelled.
  element("cancel", HTMLButtonElement).onclick = () => {
    const before = lastShown;
    lastShown = undefined;
    engine.stop();
    hear({ kind: "idle" });
    if (before) {
      show(before);
    }
  };
}
