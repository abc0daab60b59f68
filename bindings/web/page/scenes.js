// In the worker: makes the scene of a subject, and gives the engine the files that it names.

import { Scene, addFile, removeFiles } from "./supple.js";

/** @import { Subject } from "./protocol.js" */

/** The id of the subject whose files the engine has. */
let loadedId = "";

/** @type {string[] | undefined} The files in the site's folder `models`. */
let siteModels;

/** @param {Subject} subject */
export function isBareMesh({ name, files }) {
  return files.length > 0 && !/\.toml$/i.test(name);
}

/**
 * The scene of a `subject` by one `variant`. The caller frees it.
 * @param {Subject} subject
 * @param {string} variant
 */
export async function sceneOf(subject, variant) {
  await loadFiles(subject);
  const isDemo = subject.files.length === 0;
  const plain = isBareMesh(subject) ? Scene[subject.stance](subject.name) : Scene.load(subject.name);

  let scene = plain;
  if (variant !== "scene") {
    const model = isDemo ? await addSiteModel(`${subject.name}-${variant}.safetensors`) : undefined;
    scene = variant === "no-network" ? plain.withoutNetwork() : plain.withMethod(variant, model);
    plain.free();
  }
  if (isDemo) {
    await Promise.all(scene.models.map(addSiteModel));
  }
  return scene;
}

/**
 * Gives the engine the models of the benchmark's rows.
 * @param {[demo: string, method: string][]} rows
 */
export async function addModelsOf(rows) {
  for (const [name, method] of rows) {
    const scene = await sceneOf({ id: "benchmark", name, files: [], stance: "poked" }, method);
    scene.free();
  }
}

/**
 * The files of the last subject go, with the models that were trained for it.
 * @param {Subject} subject
 */
async function loadFiles(subject) {
  if (subject.id === loadedId) {
    return;
  }
  loadedId = "";
  removeFiles();
  for (const file of subject.files) {
    const bytes = await file.arrayBuffer().catch((/** @type {Error} */ cause) => {
      throw new Error(`cannot read ${file.name}: ${cause.message}`);
    });
    addFile(file.name, bytes);
  }
  loadedId = subject.id;
}

/**
 * Fetches the site's model with the file name of `path`, if it has one, and returns where the engine has it.
 * @param {string} path
 */
async function addSiteModel(path) {
  const name = path.slice(path.lastIndexOf("/") + 1);
  siteModels ??= (await (await download("models/index.txt")).text()).split("\n");
  if (!siteModels.includes(name)) {
    return undefined;
  }
  const place = `models/${name}`;
  addFile(place, await (await download(place)).arrayBuffer());
  return place;
}

/** @param {string} path */
async function download(path) {
  const response = await fetch(path).catch(() => undefined);
  if (!response?.ok) {
    throw new Error(`cannot download ${path}: ${response ? `the server answers ${response.status}` : "no answer"}`);
  }
  return response;
}
