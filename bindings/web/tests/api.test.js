// The JavaScript API, on the main thread of an empty page.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";

import { DEMOS } from "../page/demos.js";
import { launch, setting } from "./browser.js";
import { supple } from "./command.js";

/** @import { JSHandle } from "playwright-core" */
/** @import { Backend } from "../page/supple.js" */

/** `‖x − x_cpu‖ / ‖x_cpu − x_rest‖`, to which single precision must agree with the reference. */
const AGREEMENT = 2e-3;
const STEPS = 20;
/** `adaptive` makes its basis of its own last steps, so rounding grows by a third in each, on any adapter. */
const ADAPTIVE_STEPS = 10;
/** Each method, with the format of the model that it takes. */
const METHODS = { full: 0, auto: 0, modal: 1, pca: 1, handles: 1, corrected: 2, "contact-field": 2, enriched: 2, adaptive: 1, warp: 1 };

const fixture = (/** @type {string} */ path) => readFileSync(join(setting("FIXTURES"), path));
/** A ball dents a small block. Its error estimate is off, since that would double the kernels to compile. */
const SMALL = `solver.estimate_every = 0\n${fixture("formats/scene.toml")}`;

const site = await launch();
after(() => site.close());
const { page, faults } = await site.open("blank.html");

/** @type {JSHandle<{api: typeof import("../page/supple.js"), gpu: Backend, wideGpu: Backend, small: string}>} */
const loaded = await page.evaluateHandle(async (small) => {
  const path = "./supple.js";
  const api = await import(path);
  await api.default();
  const gpu = await api.Backend.gpu();
  // An adapter that passes for hardware gets the wide workgroups and the schedule that a visitor's does.
  Object.defineProperty(GPUAdapterInfo.prototype, "isFallbackAdapter", { value: false });
  return { api, gpu, wideGpu: await api.Backend.gpu(), small };
}, SMALL);

/**
 * @param {number[]} found
 * @param {number[]} truth
 * @param {number[]} rest
 */
function relativeError(found, truth, rest) {
  assert.equal(found.length, truth.length);
  const distance = (/** @type {number[]} */ other) => Math.hypot(...truth.map((value, index) => value - other[index]));
  return distance(found) / distance(rest);
}

test("the module is at most 4 MB gzipped", () => {
  assert.ok(gzipSync(readFileSync(join(setting("SITE"), "supple_bg.wasm"))).length <= 4e6);
});

test("every method is tested, as hardware would run it", async () => {
  assert.deepEqual(await loaded.evaluate(({ gpu, wideGpu }) => [gpu, wideGpu].map(({ adapter }) => adapter?.software)), [true, false]);
  assert.deepEqual((await loaded.evaluate(({ api }) => api.methodNames())).sort(), Object.keys(METHODS).sort());
});

// `auto` is inexact, in another way on each backend. With its default budget that puts 2.3e-3 between them, natively too.
const CASES = [
  ...Object.entries(METHODS).map(([method, format]) => ({ method, format, budget: 0.02, native: "cpu", isWide: true })),
  { method: "auto", format: 0, budget: 0.1, native: "gpu", isWide: false },
];

for (const { method, format, budget, native, isWide } of CASES) {
  test(`${method} moves as on the command line's ${native} backend`, async () => {
    const steps = method === "adaptive" ? ADAPTIVE_STEPS : STEPS;
    const text = SMALL.replace("[[body]]", `[[body]]\nauto.error = ${budget}`);
    const model = format ? fixture(`formats/${format}/${method}.safetensors`) : undefined;
    const words = ["run", "scene.toml", "--method", method, "--backend", native, "--steps", `${steps}`, "--out", "out.npy"];
    const files = { "scene.toml": text, ...(model && { "model.safetensors": model }) };
    const { positions } = supple(model ? [...words, "--model", "model.safetensors"] : words, files);
    const size = positions.length / (steps + 1);

    const [onGpu, onCpu] = await loaded.evaluate(
      async ({ api, gpu, wideGpu }, { text, method, isWide, bytes, steps }) => {
        api.addFile("model.safetensors", Uint8Array.from(atob(bytes ?? ""), (letter) => letter.charCodeAt(0)));
        const scene = api.Scene.fromToml(text).withMethod(method, bytes && "model.safetensors");
        const ends = [];
        for (const backend of [isWide ? wideGpu : gpu, api.Backend.cpu()]) {
          const simulation = await api.Simulation.create(scene, backend);
          await simulation.step(steps);
          ends.push([...(await simulation.positions())].filter((_, index) => index % 3 < 2));
          simulation.free();
        }
        return ends;
      },
      { text, method, isWide, bytes: model?.toString("base64"), steps },
    );
    for (const found of native === "cpu" ? [onGpu, onCpu] : [onGpu]) {
      const error = relativeError(found, positions.slice(-size), positions.slice(0, size));
      assert.ok(error < AGREEMENT, `${error}`);
    }
  });
}

test("calls that are not awaited keep their order, and a state goes from the GPU to the CPU", async () => {
  const found = await loaded.evaluate(async ({ api, gpu, small }) => {
    const scene = api.Scene.fromToml(small);
    const simulation = await api.Simulation.create(scene, gpu);
    const rest = await simulation.positions();
    const last = rest.length / 3 - 1;
    const [, , dragged, state, statistics, , reset] = await Promise.all([
      simulation.drag(0, last, [rest[3 * last] + 0.2, rest[3 * last + 1], 0]),
      simulation.step(5),
      simulation.positions("body 1"),
      simulation.save(),
      simulation.statistics(),
      simulation.reset(),
      simulation.positions(),
    ]);
    const reference = await api.Simulation.create(scene, api.Backend.cpu());
    await reference.restore(new Uint8Array(state).buffer);
    const restored = await reference.positions();
    return { pull: dragged[3 * last] - rest[3 * last], statistics, arrays: [rest, dragged, reset, restored].map((array) => [...array]) };
  });
  const [rest, dragged, reset, restored] = found.arrays;
  assert.ok(found.pull > 0.02, `${found.pull}`);
  assert.equal(found.statistics.steps, 5);
  assert.deepEqual(reset, rest);
  assert.ok(relativeError(restored, dragged, rest) < 1e-6);
});

test("a renderer's buffer follows the steps", async () => {
  const { drawn, simulated } = await loaded.evaluate(async ({ api, gpu, small }) => {
    const simulation = await api.Simulation.create(api.Scene.fromToml(small), gpu);
    const { vertices } = await simulation.drawBuffers();
    await simulation.setField([5, 0, 0]);
    await simulation.step(5);

    const device = /** @type {GPUDevice} */ (gpu.device);
    const MAP_READ_AND_COPY_DST = 1 | 8;
    const staging = device.createBuffer({ size: vertices.size, usage: MAP_READ_AND_COPY_DST });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(vertices, staging);
    device.queue.submit([encoder.finish()]);
    await staging.mapAsync(1);
    return {
      drawn: Math.max(...new Float32Array(staging.getMappedRange()).filter((_, index) => index % 6 === 0)),
      simulated: Math.max(...(await simulation.positions()).filter((_, index) => index % 3 === 0)),
    };
  });
  assert.ok(simulated > 0.401 && Math.abs(drawn - simulated) < 1e-6, `${drawn} and ${simulated}`);
});

test("a wrong call is an error that names its cause, and the simulation goes on", async () => {
  const { messages, time } = await loaded.evaluate(async ({ api, gpu, small }) => {
    const scene = api.Scene.fromToml(small);
    const simulation = await api.Simulation.create(scene, gpu);
    const calls = [
      () => simulation.step(-1),
      () => simulation.positions("jelly"),
      () => simulation.positions(1),
      () => simulation.drag(0, 0, [0, 0]),
      () => simulation.moveCollider("circle", [NaN, 0, 0]),
      () => simulation.restore(new Uint8Array(9)),
      () => api.Simulation.create(scene.withMethod("pcb"), gpu),
      () => api.Simulation.create(scene.withMethod("corrected"), gpu),
      async () => api.Scene.load("absent.obj"),
      async () => api.Scene.load(/** @type {any} */ (7)),
      () => simulation.moveCollider(1, [0, 0, 0]),
      () => api.Viewer.create(new OffscreenCanvas(9, 9), scene, gpu).then((viewer) => viewer.setPane(1, api.Scene.fromToml(small.replace("200", "20")))),
    ];
    const messages = [];
    for (const call of calls) {
      messages.push(await call().then(() => "no error", (/** @type {Error} */ error) => error.message));
    }
    await simulation.step();
    return { messages, time: await simulation.time() };
  });
  const causes = [/`steps`.*-1/, /jelly/, /no body 1/, /`target` needs 3/, /not finite/, /state/, /pcb/, /neural/, /absent.obj: no such file/, /expected a string/, /no collider 1/, /same meshes/];
  causes.forEach((cause, index) => assert.match(messages[index], cause));
  assert.ok(time > 0);
});

test("a box of few cells is grabbed anywhere on a face, and not beside it", async () => {
  const found = await loaded.evaluate(async ({ api, gpu }) => {
    const scene = api.Scene.fromToml('[[body]]\nmesh = { shape = "box", size = [1, 1], cells = 2 }');
    const viewer = await api.Viewer.create(new OffscreenCanvas(1, 1), scene, gpu);
    await viewer.paint(400, 400);
    return [await viewer.grab(230, 190), await viewer.grab(5, 5)];
  });
  assert.deepEqual(found, [true, false]);
});

test("a poke sends the ball to dent the spot, and takes it away again", async () => {
  const { pressed, after, warnings } = await loaded.evaluate(async ({ api, gpu, small }) => {
    const scene = api.Scene.fromToml(small.replace("[0, -2]", "[0, 0]").replace(/^keys = .*/m, "position = [-0.7, 0.1]"));
    const viewer = await api.Viewer.create(new OffscreenCanvas(1, 1), scene, gpu);
    await viewer.paint(400, 400);
    const rest = await viewer.positions(0);
    const top = rest.findIndex((x, index) => index % 3 === 0 && Math.hypot(x, rest[index + 1] - 0.2) < 0.03);
    await viewer.poke(200, 135);
    const depths = [];
    for (let step = 0; step < 60; step++) {
      await viewer.step();
      depths.push(rest[top + 1] - (await viewer.positions(0))[top + 1]);
    }
    return { pressed: Math.max(...depths), after: depths[59], warnings: (await viewer.step())[0].warnings };
  });
  assert.ok(pressed > 0.04 && Math.abs(after) < 0.01, `${pressed} and ${after}`);
  assert.deepEqual(warnings, []);
});

test("one file that stands in for two gets a warning", async () => {
  const warnings = await loaded.evaluate(async ({ api }) => {
    /** @type {string[]} */
    const warnings = [];
    api.onMessage((level, text) => level === "warning" && warnings.push(text));
    api.addFile("part.obj", new TextEncoder().encode("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"));
    api.Scene.load("left/part.obj");
    api.Scene.load("right/part.obj");
    return warnings;
  });
  assert.match(warnings.join("\n"), /left.part.obj and right.part.obj are both read from the one part.obj/);
});

test("every demo's models serve its mesh as the browser makes it, with no training", async () => {
  const stages = await loaded.evaluate(async ({ api }, demos) => {
    const path = "./scenes.js";
    const { sceneOf } = await import(path);
    const stages = new Set();
    api.onProgress((stage) => stages.add(stage));
    for (const { name, variants } of demos) {
      for (const variant of variants) {
        const scene = await sceneOf({ id: name, name, files: [] }, variant);
        if (scene.models.length > 0 || variants.length > 1) {
          (await api.Simulation.create(scene, api.Backend.cpu())).free();
        }
      }
    }
    return [...stages];
  }, DEMOS);
  assert.deepEqual(stages, ["meshing and setting up"]);
});

test("a device that is lost is an error of the next read", async () => {
  const message = await loaded.evaluate(async ({ api, gpu, small }) => {
    const simulation = await api.Simulation.create(api.Scene.fromToml(small), gpu);
    gpu.device?.destroy();
    return simulation.step().then(() => simulation.positions()).then(() => "no error", (/** @type {Error} */ error) => error.message);
  });
  assert.match(message, /the device was lost/);
  assert.deepEqual(faults, []);
});
