// The worker, which has the engine and the canvas. Meshing and training keep it busy, and the page stays alive.

import { Player } from "./player.js";
import { addModelsOf, isBareMesh, sceneOf } from "./scenes.js";
import init, { Backend, Viewer, benchmark, benchmarkRows, onMessage, onProgress } from "./supple.js";

/** @import { Choice, Command, Notice } from "./protocol.js" */

/** In notches of a wheel. Panes are narrow, so the page starts nearer than a viewer does. */
const FIRST_ZOOM = 1;
/** The seconds between steps of a bare mesh. Its own `dt` goes by its size, which may be in any unit. */
const BARE_MESH_PACE = 0.01;

/** @type {{backend: Backend, canvas: OffscreenCanvas} | undefined} */
let stage;
/** @type {{player: Player, choice: Choice} | undefined} What is on the canvas. */
let showing;
/** Ends when the engine has loaded, or has failed to. */
let starting = Promise.resolve();
let isWorking = false;

addEventListener("message", (/** @type {MessageEvent<Command>} */ { data }) => void obey(data).catch(fail));

/** @param {Notice} notice */
function tell(notice) {
  postMessage(notice);
}

/**
 * After an error of the device, whose message begins with its name, or a trap, the next job gets a new worker.
 * @param {unknown} error
 */
function fail(error) {
  const text = error instanceof Error ? error.message : String(error);
  const adapter = stage?.backend.adapter;
  tell({ kind: "failed", text, isFatal: !adapter || text.startsWith(adapter.name) || error instanceof WebAssembly.RuntimeError });
}

/** @param {Command} command */
async function obey(command) {
  switch (command.kind) {
    case "start":
      starting = start(command.canvas).catch(fail);
      break;
    case "resize":
    case "pause":
      Object.assign(Player.settings, command);
      if (showing) {
        showing.player.isStale = true;
      }
      break;
    case "show":
      await work((stage) => show(stage, command.choice));
      break;
    case "benchmark":
      await work(async ({ backend }) => {
        tell({ kind: "progress", stage: "downloading models", done: 0, total: 0 });
        await addModelsOf(benchmarkRows(command.methods));
        tell({ kind: "progress", stage: "measuring the GPU's peaks", done: 0, total: 0 });
        tell({ kind: "benchmarked", results: await benchmark(backend, command.methods, command.steps) });
      });
      break;
    default:
      if (!isWorking) {
        await showing?.player.apply(command);
      }
  }
}

/** @param {OffscreenCanvas} canvas */
async function start(canvas) {
  tell({ kind: "progress", stage: "loading the engine", done: 0, total: 0 });
  await init();
  onProgress((stage, done, total) => tell({ kind: "progress", stage, done, total }));
  onMessage((level, text) => tell(level === "fatal" ? { kind: "failed", text, isFatal: true } : { kind: "message", level, text }));
  const backend = await Backend.gpu();
  stage = { backend, canvas };
  if (backend.adapter) {
    tell({ kind: "started", adapter: backend.adapter });
  }
}

/**
 * Runs a long `job` while the picture stands still. The page sends one at a time.
 * @param {(opened: NonNullable<typeof stage>) => Promise<void>} job
 */
async function work(job) {
  isWorking = true;
  try {
    await starting;
    await showing?.player.stop();
    if (stage) {
      await job(stage);
    }
  } catch (error) {
    fail(error);
  }
  isWorking = false;
  showing?.player.start();
  tell({ kind: "idle", shown: showing?.choice });
}

/**
 * Builds only the panes that change. What was shown stays until its successor is ready.
 * @param {NonNullable<typeof stage>} stage
 * @param {Choice} choice
 */
async function show({ backend, canvas }, { subject, variants }) {
  if (showing?.choice.subject.id !== subject.id) {
    tell({ kind: "progress", stage: `reading ${subject.name}`, done: 0, total: 0 });
    const scene = await sceneOf(subject, variants[0]);
    const timing = { dt: isBareMesh(subject) ? BARE_MESH_PACE : scene.dt, steps: scene.steps };
    const viewer = await Viewer.create(canvas, scene, backend).finally(() => scene.free());
    await viewer.zoom(FIRST_ZOOM);
    showing?.player.viewer.free();
    showing = { player: new Player(viewer, timing, tell, fail), choice: { subject, variants: [variants[0]] } };
  }

  const { player, choice: shown } = showing;
  if (variants.length < shown.variants.length) {
    await player.viewer.closeOthers();
    shown.variants.length = 1;
    player.isStale = true;
  }
  for (const [place, variant] of variants.entries()) {
    if (shown.variants[place] !== variant) {
      const scene = await sceneOf(subject, variant);
      await player.viewer.setPane(place, scene).finally(() => scene.free());
      shown.variants[place] = variant;
      player.rewind();
    }
  }
}
