// Passes each .glb through the Khronos validator, then plays it in three.js under headless Chromium.

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { basename, join } from "node:path";

const packages = process.env.PACKAGES;
const require = createRequire(join(packages, "index.js"));
const validator = require("gltf-validator");
const { chromium } = require("playwright-core");

const files = process.argv.slice(2);
const PAGE = `<!doctype html><link rel="icon" href="data:,">
<script type="importmap">{ "imports": { "three": "/three/build/three.module.js" } }</script>`;

/** The type and content that the server gives for a path. */
async function resource(path) {
  if (path === "/") return ["text/html", PAGE];
  if (path.startsWith("/model/")) return ["model/gltf-binary", await readFile(files[basename(path)])];
  const script = path === "/player.mjs" ? new URL("player.mjs", import.meta.url) : join(packages, path);
  return ["text/javascript", await readFile(script)];
}

async function validate(file) {
  const { issues } = await validator.validateBytes(new Uint8Array(await readFile(file)), { maxIssues: 0 });
  const problem = issues.messages.find((message) => message.severity <= 1);
  if (problem) throw new Error(`${problem.code} at ${problem.pointer}: ${problem.message}`);
}

async function play(browser, origin, index) {
  const page = await browser.newPage();
  const errors = [];
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  await page.goto(origin);
  const report = await page
    .evaluate(async (url) => (await import("/player.mjs")).play(url), `/model/${index}`)
    // What three.js logged comes first, since it is the cause.
    .catch((error) => errors.push(error.message));
  await page.close();
  if (errors.length > 0) throw new Error(errors[0]);
  return report;
}

const server = createServer((request, response) =>
  resource(new URL(request.url, "http://localhost").pathname).then(
    ([type, content]) => response.writeHead(200, { "content-type": type }).end(content),
    () => response.writeHead(404).end(),
  ),
);
await new Promise((ready) => server.listen(0, "127.0.0.1", ready));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: ["--disable-gpu", "--enable-unsafe-swiftshader", "--disable-quic", "--disable-background-networking"],
});

for (const [index, file] of files.entries()) {
  try {
    await validate(file);
    console.log(`ok    ${basename(file)}: ${await play(browser, `http://127.0.0.1:${server.address().port}`, index)}`);
  } catch (error) {
    console.log(`FAIL  ${basename(file)}: ${error.message}`);
    process.exitCode = 1;
  }
}
await browser.close();
server.close();
