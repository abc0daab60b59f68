// The page, as a visitor uses it. The tests share one page, and each goes on from the one before.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";

import { awaitStep, bodyPixels, centreOf, drop, launch, stepShown } from "./browser.js";
import { pillar, supple } from "./command.js";

/** A post that stands still until it is touched, and a ball that waits beside it. */
const POST = `gravity = [0, 0, 0]
steps = 100000
[[body]]
mesh = "meshes/post.obj"
cells = 600
material.young = 3e5
damping.mass = 4
pin = [{ box = [[-9, -9, -9], [9, 0.1, 9]] }]
[[collider]]
shape = "sphere"
radius = 0.4
position = [-2.5, 1, 0.5]
`;

/** A poke has long begun by then. */
const MOST_STEPS = 500;

const site = await launch();
after(() => site.close());
const { page, faults } = await site.open("?method=pca&steps=3");

/** @param {number} count */
async function awaitMoreSteps(count) {
  await awaitStep(page, (await stepShown(page)) + count);
}

async function resetAndRest() {
  await page.click("#pause");
  await page.click("#reset");
  await page.getByText("at rest").first().waitFor();
  await page.click("#pause");
}

test("it opens on a demo that is drawn, with its step time and its error estimate", async () => {
  await awaitStep(page, 2);
  assert.ok((await bodyPixels(page, "first-demo")).length > 5000);
  assert.match(await page.innerText(".time"), /^[\d.,]+ ms a step$/);
  assert.match(await page.innerText(".estimate"), /estimate/);
  assert.match(await page.innerText("#adapter"), /swiftshader.*software/i);
});

test("a bad file gets the command line's message as text, and the demo goes on", async () => {
  const name = "<img src=x onerror=alert(1)>.obj";
  const files = { [name]: "v 0 0 0\nv 1 0 0\nv 0 <b>1</b> 0\nf 1 2 3\n" };
  await drop(page, files);
  await page.waitForSelector("#error:visible");
  const { error } = supple(["run", name, "--poke"], files).json;
  assert.ok(error.includes(name));
  assert.equal(await page.textContent("#error"), error);
  assert.equal(await page.locator("main img, main b").count(), 0);

  const before = await stepShown(page);
  await page.waitForFunction((before) => !document.querySelector(".steps")?.textContent?.startsWith(`step ${before},`), before);
  assert.equal(await page.inputValue("#scene"), "poke");
  await bodyPixels(page, "bad-file");
});

test("a dropped mesh is filled and poked, with progress, and its name stays text", async () => {
  const stages = await page.locator("#stage").evaluateHandle((stage) => {
    const stages = new Set();
    new MutationObserver(() => stages.add(stage.textContent)).observe(stage, { childList: true });
    return stages;
  });
  await drop(page, { "<i>pillar.obj": pillar(1.5) });
  await awaitStep(page, 1);
  assert.ok(await stages.evaluate((stages) => stages.has("meshing and setting up") && stages.has("compiling kernels")));
  assert.ok((await bodyPixels(page, "dropped-mesh")).length > 5000);
  assert.equal(await page.locator("#scene option:checked").textContent(), "<i>pillar.obj");
  assert.match(await page.innerText("#messages"), /<i>pillar.obj is a bare mesh/);
  assert.equal(await page.innerText("#panes h2"), "auto");
});

test("a method that is chosen while a file loads is for that file, and a bad file then brings back what was shown", async () => {
  await drop(page, { "small.toml": "[[body]]\nmesh = { shape = 'box', size = [1, 1], cells = 50 }" });
  await page.selectOption("#method", "full");
  await awaitStep(page, 1);
  assert.equal(await page.locator("#scene option:checked").textContent(), "small.toml");

  await page.selectOption("#scene", "poke");
  await drop(page, { "empty.obj": "" });
  await page.getByText("the file is empty").waitFor();
  await page.waitForSelector("#panes h2");
  assert.equal(await page.locator("#scene option:checked").textContent(), "small.toml");
  assert.equal(await page.innerText("#panes h2"), "full");
});

test("a drag bends the body, and a reset straightens it", async () => {
  await drop(page, { "post.obj": pillar(3), "post.toml": POST });
  await awaitStep(page, 1);
  const atRest = await bodyPixels(page, "post");
  const middle = centreOf(atRest);
  const top = atRest[0].y + 30;
  await page.mouse.move(middle.x, top);
  await page.mouse.down();
  await page.mouse.move(middle.x + 150, top, { steps: 3 });
  await awaitMoreSteps(15);
  const dragged = await bodyPixels(page, "post-dragged");
  await page.mouse.up();

  // A turn of the camera would move its foot as much as its top.
  const shiftOf = (/** @type {(pixel: {y: number}) => boolean} */ isPart) => centreOf(dragged.filter(isPart)).x - centreOf(atRest.filter(isPart)).x;
  const foot = atRest[atRest.length - 1].y - 40;
  assert.ok(shiftOf((pixel) => pixel.y < middle.y) > 20 && Math.abs(shiftOf((pixel) => pixel.y > foot)) < 5);

  await resetAndRest();
  await awaitStep(page, 2);
  assert.deepEqual(centreOf(await bodyPixels(page, "post-reset")), middle);
});

test("a click sends the ball to poke the body", async () => {
  const atRest = await bodyPixels(page, "post-reset");
  const middle = centreOf(atRest);
  await page.mouse.click(middle.x, atRest[0].y + 80);
  // Only the ball can hide a part of the post, and where it is when a picture is taken is a matter of chance.
  let seen = atRest.length;
  while (seen === atRest.length && (await stepShown(page)) < MOST_STEPS) {
    seen = (await bodyPixels(page, "post-poked")).length;
  }
  assert.notEqual(seen, atRest.length);
  await awaitMoreSteps(30);
  assert.equal(await page.locator("#panes .warning:visible").count(), 0);
});

test("another method stands beside the first, and a training can be cancelled", async () => {
  await page.selectOption("#beside", "warp");
  await awaitStep(page, 2);
  assert.deepEqual(await page.locator("#panes h2").allTextContents(), ["full", "warp"]);
  const pixels = await bodyPixels(page, "two-panes");
  const { x, width } = (await page.locator("canvas").boundingBox()) ?? { x: 0, width: 0 };
  const onLeft = pixels.filter((pixel) => pixel.x < x + width / 2).length;
  assert.ok(onLeft > 2000 && Math.abs(pixels.length - 2 * onLeft) < 0.05 * onLeft);

  await page.selectOption("#method", "pca");
  await page.getByText("training:").waitFor();
  await page.click("#cancel");
  await awaitStep(page, 1);
  assert.deepEqual(await page.locator("#panes h2").allTextContents(), ["full", "warp"]);
});

test("the benchmark gives the table and the JSON of the command line", async () => {
  await page.click("#benchmark");
  await page.waitForSelector("#results[open], #error:visible");
  await bodyPixels(page, "benchmark");
  assert.match(await page.innerText("#table"), /mean ms[^]*swing: full[^]*swing: pca/);

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
  const saved = readFileSync(await download.path(), "utf8");
  const json = JSON.parse(saved);
  const native = supple(["bench", "--method", "pca", "--steps", "3", "--backend", "cpu"]).json;
  assert.deepEqual([json, ...json.results].map(Object.keys), [native, ...native.results].map(Object.keys));
  assert.equal(json.backend, "gpu");
  for (const row of json.results) {
    assert.ok(row.ms_per_step_mean > 0 && row.backend_error < 2e-3 && row.kernels.length > 0, JSON.stringify(row));
  }
  assert.equal(supple(["bench", "--compare", "page.json", "page.json"], { "page.json": saved }).json.results.length, 2);
});

test("nothing was thrown, and nothing was asked of another host", () => {
  assert.deepEqual(faults, []);
});

test("with no WebGPU it says so", async (context) => {
  const plain = await launch({ hasWebGpu: false });
  context.after(() => plain.close());
  const { page } = await plain.open();
  assert.match(await page.innerText("#error:visible"), /This browser has no WebGPU/);
  assert.ok(await page.isDisabled("#benchmark"));
  await bodyPixels(page, "no-webgpu");
});
