// Runs the native `supple` command, which the browser must agree with.

import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { setting } from "./browser.js";

/**
 * Runs it with `--json` in a folder of its own that has these `files`. `positions` are those of all frames, if it wrote `out.npy`.
 * @param {string[]} words
 * @param {Record<string, Uint8Array | string>} files
 */
export function supple(words, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "supple-"));
  try {
    for (const [name, contents] of Object.entries(files)) {
      writeFileSync(join(folder, name), contents);
    }
    const env = { ...process.env, SUPPLE_CACHE: folder };
    const json = JSON.parse(spawnSync(setting("SUPPLE"), [...words, "--json"], { cwd: folder, env, encoding: "utf8" }).stdout);
    return { json, positions: words.includes("out.npy") ? doublesOf(readFileSync(join(folder, "out.npy"))) : [] };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * The ninth and tenth byte of an `.npy` give the length of the rest of its header.
 * @param {Buffer} npy
 */
function doublesOf(npy) {
  return [...new Float64Array(new Uint8Array(npy.subarray(10 + npy.readUInt16LE(8))).buffer)];
}

/**
 * The OBJ of a closed box that stands on one end.
 * @param {number} height
 */
export function pillar(height) {
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((k) => `v ${k & 1} ${height * ((k >> 1) & 1)} ${k >> 2}`);
  const faces = ["1 3 4 2", "5 6 8 7", "1 2 6 5", "3 7 8 4", "1 5 7 3", "2 4 8 6"].map((face) => `f ${face}`);
  return [...corners, ...faces, ""].join("\n");
}
