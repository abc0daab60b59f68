// Serves the built site on the loopback address, and opens it in headless Chromium on SwiftShader.

import { mkdir, readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join, normalize } from "node:path";

import { chromium } from "playwright-core";
import { PNG } from "pngjs";

/** @import { Page } from "playwright-core" */
/** @import { AddressInfo } from "node:net" */

const TYPES = new Map([
  [".html", "text/html"],
  [".js", "text/javascript"],
  [".css", "text/css"],
  [".wasm", "application/wasm"],
]);
const QUIET = ["--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
/** Chromium shows a canvas of WebGPU only if it also composes the page on Vulkan. */
const SWIFTSHADER = [
  "--enable-unsafe-webgpu",
  "--use-webgpu-adapter=swiftshader",
  "--enable-features=Vulkan",
  "--use-vulkan=swiftshader",
  "--use-angle=swiftshader",
];
/** Only a hang takes this long. No test is of speed. */
const PATIENCE = 300_000;

/**
 * An environment variable that `tests/run` sets.
 * @param {string} name
 */
export function setting(name) {
  const value = process.env[name];
  if (!value) {
    throw new Error(`${name} is not set: start this with bindings/web/tests/run`);
  }
  return value;
}

/** The site is under a folder, as on a host that has many. */
async function serve() {
  const server = createServer(async (request, response) => {
    const path = normalize(new URL(request.url ?? "", "http://localhost").pathname).replace(/^\/supple\//, "") || "index.html";
    const body = path === "blank.html" ? "" : await readFile(join(setting("SITE"), path)).catch(() => undefined);
    response.writeHead(body === undefined ? 404 : 200, { "content-type": TYPES.get(extname(path)) ?? "application/octet-stream" });
    response.end(body);
  });
  await new Promise((ready) => server.listen(0, "127.0.0.1", () => ready(undefined)));
  return server;
}

export async function launch({ hasWebGpu = true } = {}) {
  const server = await serve();
  const address = `http://127.0.0.1:${/** @type {AddressInfo} */ (server.address()).port}/supple/`;
  const browser = await chromium.launch({
    executablePath: setting("CHROMIUM"),
    args: [...QUIET, ...(hasWebGpu ? SWIFTSHADER : ["--disable-gpu"])],
  });
  return {
    browser,

    /** Opens a page. Its `faults` gather what it throws, what it logs as an error, and what it asks of other hosts. */
    async open(path = "") {
      const page = await browser.newPage({ viewport: { width: 1100, height: 640 } });
      page.setDefaultTimeout(PATIENCE);
      /** @type {string[]} */
      const faults = [];
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("console", (message) => message.type() === "error" && !message.location().url.endsWith("favicon.ico") && faults.push(message.text()));
      page.on("request", (request) => new URL(request.url()).hostname === "127.0.0.1" || faults.push(request.url()));
      await page.goto(address + path);
      return { page, faults };
    },

    async close() {
      await browser.close();
      server.close();
    },
  };
}

/**
 * Waits until the page is not busy, and its first pane has taken at least so many `steps`. An error ends the wait.
 * @param {Page} page
 * @param {number} steps
 */
export async function awaitStep(page, steps) {
  await page.waitForFunction((steps) => {
    const shown = document.querySelector(".steps")?.textContent?.match(/step (\d+)/);
    const isThere = document.getElementById("busy")?.hidden && shown && Number(shown[1]) >= steps;
    return isThere || !document.getElementById("error")?.hidden;
  }, steps, { polling: 100 });
  if (await page.isVisible("#error")) {
    throw new Error(`the page says: ${await page.textContent("#error")}`);
  }
}

/** @param {Page} page */
export async function stepShown(page) {
  return Number((await page.locator(".steps").first().textContent())?.match(/step (\d+)/)?.[1]);
}

/**
 * Drops files on the page, as from a file manager.
 * @param {Page} page
 * @param {Record<string, Uint8Array | string>} files
 */
export async function drop(page, files) {
  const encoded = Object.entries(files).map(([name, contents]) => [name, Buffer.from(contents).toString("base64")]);
  const dataTransfer = await page.evaluateHandle((encoded) => {
    const transfer = new DataTransfer();
    for (const [name, text] of encoded) {
      transfer.items.add(new File([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))], name));
    }
    return transfer;
  }, encoded);
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

/**
 * Keeps a screenshot under `name`, and returns the pixels in it that have the orange of a body.
 * @param {Page} page
 * @param {string} name
 */
export async function bodyPixels(page, name) {
  const bytes = await page.screenshot();
  await mkdir(setting("SCREENSHOTS"), { recursive: true });
  await writeFile(join(setting("SCREENSHOTS"), `${name}.png`), bytes);

  const { width, data } = PNG.sync.read(bytes);
  const left = (await page.locator("canvas").boundingBox())?.x ?? 0;
  const pixels = [];
  for (let index = 0; index < data.length / 4; index++) {
    const [red, green, blue] = data.subarray(4 * index);
    if (index % width >= left && red > 140 && red > 1.4 * green && green > 1.3 * blue) {
      pixels.push({ x: index % width, y: Math.floor(index / width) });
    }
  }
  return pixels;
}

/** @param {{x: number, y: number}[]} pixels */
export function centreOf(pixels) {
  const mean = (/** @type {"x" | "y"} */ axis) => pixels.reduce((sum, pixel) => sum + pixel[axis], 0) / pixels.length;
  return { x: mean("x"), y: mean("y") };
}
