// Prints the figures of "In a browser" in docs/benchmarks.md. Start it with the script `measure`.

import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";

import { awaitStep, drop, launch, setting } from "./tests/browser.js";

/** @import { Browser, Page } from "playwright-core" */

const LOADS = 3;
/** The ball of a bare mesh comes down for 8 steps, and then presses in. */
const TOUCHING_STEP = 12;
const SAMPLES = 5;

const [mesh, minutes] = process.argv.slice(2);
const megabytes = (/** @type {number} */ bytes) => (bytes / 1e6).toFixed(2);
const secondsSince = (/** @type {number} */ start) => ((performance.now() - start) / 1000).toFixed(1);

const module = await readFile(join(setting("SITE"), "supple_bg.wasm"));
console.log(`module: ${megabytes(module.length)} MB, and ${megabytes(gzipSync(module).length)} MB gzipped`);
for (let load = 0; load < LOADS; load++) {
  await timeLoad();
}
if (Number(minutes) > 0) {
  await watchMemory(Number(minutes));
}

/** Each is in a new browser, which has no kernel cached. */
async function timeLoad() {
  const site = await launch();
  const opened = performance.now();
  const { page } = await site.open();
  await awaitStep(page, 0);
  const firstFrame = secondsSince(opened);
  await awaitStep(page, 1);
  const firstStep = secondsSince(opened);

  const contents = await readFile(mesh);
  const dropped = performance.now();
  await drop(page, { [basename(mesh)]: contents });
  await awaitStep(page, 1);
  const stepping = secondsSince(dropped);
  await awaitStep(page, TOUCHING_STEP);
  const moving = secondsSince(dropped);
  console.log(`first frame ${firstFrame} s, first step ${firstStep} s; ${basename(mesh)} steps after ${stepping} s, and is dented after ${moving} s`);
  await site.close();
}

/**
 * The page is left to play. The first sample is after a fifth of the time, by when it has made all that it keeps.
 * @param {number} minutes
 */
async function watchMemory(minutes) {
  const site = await launch();
  const { page } = await site.open();
  await awaitStep(page, 1);
  console.log("minute, then MB: the module's memory, the page's processes, the GPU's process");
  for (let sample = 0; sample <= SAMPLES; sample++) {
    await sleep((60_000 * minutes) / SAMPLES);
    await awaitStep(page, 1);
    const bytes = [await moduleBytes(page), await residentBytes(site.browser, "renderer"), await residentBytes(site.browser, "GPU")];
    console.log([(sample * minutes) / SAMPLES, ...bytes.map(megabytes)].join("\t"));
  }
  await site.close();
}

/**
 * A module that has loaded gives its exports again.
 * @param {Page} page
 */
async function moduleBytes(page) {
  return Number(await page.workers()[0].evaluate("import('./supple.js').then((api) => api.default()).then((wasm) => wasm.memory.buffer.byteLength)"));
}

/**
 * Of Chromium's processes of one `type`, as Linux counts it.
 * @param {Browser} browser
 * @param {string} type
 */
async function residentBytes(browser, type) {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  await session.detach();
  let bytes = 0;
  for (const { id } of processInfo.filter((info) => info.type === type)) {
    bytes += 1024 * Number((await readFile(`/proc/${id}/status`, "utf8")).match(/VmRSS:\s*(\d+)/)?.[1]);
  }
  return bytes;
}
